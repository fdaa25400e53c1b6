"""What people read: progress and summaries on the console, and the HTML report."""
