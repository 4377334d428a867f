"""Finding and following each node's time, frequency, channel and power."""
