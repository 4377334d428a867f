"""Recordings of complex samples: reading the usual formats, and writing SigMF."""

from .reader import Recording, read_recording
from .writer import SigmfWriter, check_recording_path

__all__ = ["Recording", "SigmfWriter", "check_recording_path", "read_recording"]
