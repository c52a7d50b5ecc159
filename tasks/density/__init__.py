"""Density evolution of the block MAP."""
