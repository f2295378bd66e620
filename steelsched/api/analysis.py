"""The exported names that need pandas or Altair: tables, charts and experiments."""

from steelsched import experiment
from steelsched.api.arguments import checked
from steelsched.api.frames import instance_frames, risk_frame, schedule_frames
from steelsched.experiment import ExperimentResults
from steelsched.experiment import run as run_experiment
from steelsched.report.schedule import gantt_chart, stock_chart

read_results = checked(experiment.read_results)

__all__ = [
    "ExperimentResults",
    "gantt_chart",
    "instance_frames",
    "read_results",
    "risk_frame",
    "run_experiment",
    "schedule_frames",
    "stock_chart",
]
