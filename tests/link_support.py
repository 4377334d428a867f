"""Runs the link with faults, and stands in for UHD. Nothing here opens or looks for a device."""

import socket
import time
from functools import cache
from types import SimpleNamespace

import numpy as np
from gnuradio import oac
from gnuradio.oac.link.judging.status import decode_round


def free_address():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return f"tcp://127.0.0.1:{probe.getsockname()[1]}"


def error_power(simulation, result):
    """Of a round's finite sums against the true ones, in units of the scene's noise power."""
    design = simulation.design
    levels = simulation.levels(result.first, len(result.sums))
    truth = sum(design.table(node)[levels[:, node]] for node in range(design.nodes))
    return np.nanmean(np.abs(result.sums - truth) ** 2) / simulation.air.scale**2


@cache
def real_design(function, nodes, **options):
    """For readings from 0 to 1 at 20 dB, found with little effort."""
    return oac.design(function, nodes=nodes, range=(0, 1), snr_db=20, effort=0.03, **options)


def energy_design(function, nodes):
    return real_design(function, nodes, channel="noncoherent", slots=32)


@cache
def decoder_of(design):
    return oac.Decoder(design)


def value_errors(simulation, result):
    """Of a valid round's values, against the function of the readings that it says they are over."""
    values = decode_round(decoder_of(simulation.design), result)
    readings, kept = simulation.readings(result.first, len(values)), result.counts > 0
    assert np.array_equal(np.isfinite(values), kept)
    assert np.array_equal(result.senders.sum(axis=1)[kept], result.counts[kept])
    truth = np.empty(len(values))
    for senders in np.unique(
        result.senders[:: 1 if result.senders.strides[0] else 1 << 30], axis=0
    ):
        same = (result.senders == senders).all(axis=1)
        if senders.any():
            truth[same] = simulation.design.task.function_of(readings[same][:, senders])
    return (values - truth)[kept]


def run_rounds(simulation, count):
    rounds = []
    while len(rounds) < count:
        rounds += simulation.step()
    return rounds


class _UhdMethods:
    """Takes the calls that UHD's block has, and notes them. `answers` replaces their results."""

    def __getattr__(self, name):
        try:
            return super().__getattr__(name)
        except AttributeError:
            if name.startswith("_") or not hasattr(self.real_class, name):
                raise

        def method(*arguments):
            self.calls[name] = arguments
            usual = {
                "get_time_last_pps": SimpleNamespace(get_real_secs=lambda: int(time.time() * 20)),
                "get_samp_rate": self.calls.get("set_samp_rate", [0])[0],
                "get_center_freq": 2.45e9,
                "get_mboard_sensor_names": ["ref_locked"],
                "get_mboard_sensor": SimpleNamespace(to_bool=lambda: True),
            }
            return (usual | self.answers).get(name)

        return method


def virtual_uhd(design, patch=setattr, **answers):
    """Replace UHD's two blocks by virtual ones. Returns the list that will hold all those made."""
    from gnuradio import uhd

    made, common = [], {"answers": answers}
    sink_class = type(
        "sink", (_UhdMethods, oac.virtual_usrp_sink), common | {"real_class": uhd.usrp_sink}
    )
    source_class = type(
        "source", (_UhdMethods, oac.virtual_usrp_source), common | {"real_class": uhd.usrp_source}
    )
    places = iter(range(design.nodes))

    def noted(block):
        block.calls = {}
        made.append(block)
        return block

    def sink(device, stream, length_tag):
        nodes = [next(places) for _ in stream.channels]
        return noted(sink_class(nodes, length_tag=length_tag))

    def source(device, stream):
        scene = oac.Scene(latency=70)
        return noted(source_class(design, scene=scene, start_time=1.8e9, patience=5))

    patch(uhd, "usrp_sink", sink)
    patch(uhd, "usrp_source", source)
    return made
