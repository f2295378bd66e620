"""Output that appears whole or not at all, and never replaces a user's file."""
