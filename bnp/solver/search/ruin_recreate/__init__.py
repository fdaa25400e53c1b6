"""Ruin and recreate: take some services out of a placement, and put them back greedily."""
