"""Ray actors that hold one population, or one batch of instances."""
