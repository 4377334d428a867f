"""Recordings of complex samples: reading the usual formats, and writing SigMF."""

from .reader import Recording, read_recording
from .writer import SigmfWriter

__all__ = ["Recording", "SigmfWriter", "read_recording"]
