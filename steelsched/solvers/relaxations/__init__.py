"""Bounds, each with the instance features for which it holds."""
