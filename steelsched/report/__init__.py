"""Tables, findings, charts and pages. It returns text and bytes, and writes no result itself."""

from steelsched.report.experiment import experiment_files, experiment_text

__all__ = ["experiment_files", "experiment_text"]
