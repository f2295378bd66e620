"""The integrated model of Morita and Suwa (2026), Section 3.1. No I/O and no solver."""

from steelsched.model.checker import Breach, check, require_valid
from steelsched.model.instance import Instance, Job, Order, Stage
from steelsched.model.objectives import Objective, Score, score
from steelsched.model.schedule import Operation, Schedule, ScheduleKind, Solution, Summary

__all__ = [
    "Breach",
    "Instance",
    "Job",
    "Objective",
    "Operation",
    "Order",
    "Schedule",
    "ScheduleKind",
    "Score",
    "Solution",
    "Stage",
    "Summary",
    "check",
    "require_valid",
    "score",
]
