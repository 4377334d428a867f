"""Registering the blocks with GNU Radio Companion, and finding faults in an installation."""
