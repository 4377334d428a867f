"""Simulated USRPs under the real gr-uhd blocks. They test gr-uhd, not UHD's drivers or the FPGA."""

from .lab import Lab, Unavailable

__all__ = ["Lab", "Unavailable"]
