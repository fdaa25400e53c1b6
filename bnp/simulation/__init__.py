"""Vehicles that drive through a network, and a policy that keeps their services placed. Start in run.py."""
