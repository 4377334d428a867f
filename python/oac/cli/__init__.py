"""The `oac` command."""
