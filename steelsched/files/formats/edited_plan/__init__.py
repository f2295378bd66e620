"""Reads a plan whose jobs a planner has reordered or pinned."""
