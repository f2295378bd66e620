"""Plan a steel plant's week, and see how the plan holds up under delays."""

__version__ = "0.1.0"
