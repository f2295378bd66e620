"""Simulated annealing, for any plant."""
