"""What each solver does with its budget for one criterion."""
