"""What is computed, over which channel, and the file that stores it."""
