"""The page for one instance's schedules."""

from steelsched.report.schedule.outcome import Outcome, Sampling, outcome_of
from steelsched.report.schedule.page import ScheduleReport

__all__ = ["Outcome", "Sampling", "ScheduleReport", "outcome_of"]
