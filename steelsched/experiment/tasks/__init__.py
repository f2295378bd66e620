"""The grid of tasks that a config asks for, and which of them are done."""
