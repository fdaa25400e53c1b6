"""Large-neighbourhood search: some services of an assignment are freed, and re-placed as a smaller problem."""
