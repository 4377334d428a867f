"""Designs for the link's tests, and ways to run it and to score its rounds."""

import socket
from functools import cache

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
    """Of a valid round's values, against the function of the readings of their senders."""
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
