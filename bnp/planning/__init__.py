"""Planning again and again, in a world that changes between the steps."""
