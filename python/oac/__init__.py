"""Digital over-the-air computation: many radios send at once, and the sum gives f(s1..sK).

Names load on first use, so a radio node never imports the designer's solver or matplotlib, and a
laptop without GNU Radio can design and simulate.
"""

import sys
from importlib import import_module
from typing import Any

from .moved import MovedModules

__version__ = "0.1.0"

# It goes first, so that a file which an older installation left behind is not imported instead.
sys.meta_path.insert(0, MovedModules())

_EXPORTS = {
    "errors": ["OacError"],
    "aggregation.aggregator": ["aggregate", "Aggregator"],
    "model.channel": ["Channel"],
    "model.reading_prior": ["ReadingPrior"],
    "model.design": ["Design"],
    "model.design_file": ["load"],
    "model.function": ["Function"],
    "model.noise": ["Noise"],
    "model.power": ["PowerLimit"],
    "model.prior": ["Prior"],
    "model.quantiser": ["Quantiser"],
    "model.source_map": ["SourceMap"],
    "model.task": ["Task"],
    "model.fading": ["Fading"],
    "decoding.nearest": ["NearestPoint"],
    "designer.make": ["make_design"],
    "designer.request": ["design"],
    "designer.scoring": ["measured"],
    "evaluation.simulation": ["simulate"],
    "evaluation.comparison": ["compare"],
    "evaluation.plots": ["plot_design", "plot_curves", "plot_comparison"],
    "evaluation.link_trial": ["simulate_link"],
    "evaluation.link_plot": ["sweep_link", "plot_link"],
    "aggregation.learning.training": ["learn"],
    "aggregation.learning.plot": ["plot_learning"],
    "aggregation.link.simulated": ["LinkAggregator"],
    "blocks.aggregation": ["AggregationNode", "AggregationReceiver"],
    "model.summary": ["describe"],
    "decoding.decoder": ["Decoder"],
    "link.waveform.frame": ["Frame"],
    "link.virtual.scene": ["Scene"],
}
_BLOCKS = [
    "encoder_fc",
    "precoder_cc",
    "noise_cc",
    "fading_channel_cc",
    "decoder_cf",
    "error_meter_f",
]
_EXPORTS["blocks"] = _BLOCKS
_EXPORTS["blocks.link"] = [
    "link_node",
    "link_receiver",
    "burst_sender_cc",
    "sum_receiver_cc",
    "virtual_usrp_sink",
    "virtual_usrp_source",
]
_MODULE_OF = {name: module for module, names in _EXPORTS.items() for name in names}
__all__ = sorted(_MODULE_OF)


def __getattr__(name: str) -> Any:
    if name in _MODULE_OF:
        return getattr(import_module(f".{_MODULE_OF[name]}", __name__), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
