"""Planners decide which points to run."""
