"""Specs, the scheduler, planners, the store and the command line."""
