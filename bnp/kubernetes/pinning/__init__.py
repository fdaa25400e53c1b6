"""Which running pods stay where they are, and which must move."""
