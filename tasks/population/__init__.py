"""Population dynamics on the soft-field equations."""
