"""Belief propagation on one graph."""
