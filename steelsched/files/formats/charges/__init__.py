"""The tables of charge-level data and of timetables."""
