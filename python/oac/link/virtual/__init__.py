"""The virtual radio, and a whole link run over it."""
