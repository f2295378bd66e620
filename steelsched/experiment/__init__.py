"""A whole experiment: its config, its grid of tasks, its results folder, and running them."""

from steelsched.experiment.coordinator import run_experiment

__all__ = ["run_experiment"]
