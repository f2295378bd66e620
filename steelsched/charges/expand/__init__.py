"""From a schedule back down to a timetable for each charge."""
