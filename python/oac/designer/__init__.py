"""The offline designers, which choose the lookup table."""
