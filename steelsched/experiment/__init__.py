"""A whole experiment: its config, its grid of tasks, its results folder, and running them."""

from steelsched.experiment.coordinator import run_experiment
from steelsched.experiment.notebook import run
from steelsched.experiment.results import ExperimentResults, read_results

__all__ = ["ExperimentResults", "read_results", "run", "run_experiment"]
