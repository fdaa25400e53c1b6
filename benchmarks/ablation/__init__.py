"""What each device of the solver adds, on every kind of instance."""
