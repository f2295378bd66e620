"""What to run: the settings, their loading, and messages about wrong ones."""
