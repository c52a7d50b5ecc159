"""Random instances, pruning, and the structure of an estimate."""
