"""Decision rules: from a received sum to a function value."""
