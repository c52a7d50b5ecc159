"""The laws of the planted and the noise weights."""
