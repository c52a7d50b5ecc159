"""Runs a planner's jobs on a pool of workers, and commits the results. Only ray_pool knows Ray."""
