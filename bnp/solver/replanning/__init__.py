"""What every method gets when something is running: a repaired start, and no moves that gain nothing."""
