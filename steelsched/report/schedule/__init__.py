"""The page for one instance's schedules."""

from steelsched.report.schedule.assessment import Assessment, RiskSettings, assess
from steelsched.report.schedule.page import ScheduleReport

__all__ = ["Assessment", "RiskSettings", "ScheduleReport", "assess"]
