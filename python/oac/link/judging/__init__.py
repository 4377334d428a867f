"""Deciding whether a round's values may be trusted, and saying why not."""
