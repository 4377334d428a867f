"""GNU Radio blocks: buffers, tags and messages. Nothing outside this package imports GNU Radio."""

try:
    from gnuradio import gr  # noqa: F401
except ImportError as error:
    raise ImportError(
        "the blocks need GNU Radio 3.10, which this Python cannot import: install it (on Debian, "
        "'apt install gnuradio') and use a venv made with --system-site-packages"
    ) from error

from .decoder import decoder_cf
from .design_variable import find_design
from .encoder import encoder_fc
from .error_meter import error_meter_f
from .fading_channel import fading_channel_cc
from .noise import noise_cc
from .precoder import precoder_cc

__all__ = [
    "decoder_cf",
    "encoder_fc",
    "error_meter_f",
    "fading_channel_cc",
    "find_design",
    "noise_cc",
    "precoder_cc",
]
