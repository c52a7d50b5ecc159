"""Minimum-weight k-factors, exactly."""
