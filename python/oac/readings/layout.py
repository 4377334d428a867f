"""Finds each node's readings in a sheet: one column per node, or one row per node and time."""

from .long_layout import by_row
from .record import Readings
from .wide_layout import by_column

__all__ = ["Readings", "by_column", "by_row"]
