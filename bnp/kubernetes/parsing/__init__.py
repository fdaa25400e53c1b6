"""From files to Kubernetes objects, with errors that name the file and the line."""
