"""The planner on worlds that move."""
