"""Density evolution: the cavity equations at infinite size, solved on a grid of fields."""
