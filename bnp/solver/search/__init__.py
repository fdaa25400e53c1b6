"""Ways to find assignments. They prove nothing."""
