"""Charge-level data, and the checker of its timetables."""
