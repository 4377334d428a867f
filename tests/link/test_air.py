"""Each impairment of the virtual radio, measured from outside."""

import numpy as np
import pytest
from gnuradio import oac
from gnuradio.oac.link.virtual.air import Air
from scipy import stats

from support import qam_sum

CLEAN = {"snr_db": 200, "taps": 1, "delay": 0, "offset_hz": 0, "leakage_db": -300}
COUNT = 50_000


def air_of(**changes):
    return Air(qam_sum(1), oac.Frame(), oac.Scene(**CLEAN | changes))


def tone(air, cycles=0.0, amplitude=0.5):
    """What arrives of a tone, over what was sent."""
    sent = amplitude * np.exp(2j * np.pi * cycles * np.arange(COUNT))
    assert air.transmit(0, air.now, sent)
    return (air.receive(COUNT)[1] / sent)[200:]


@pytest.mark.parametrize("seed", range(3))
def test_a_fractional_delay_is_flat_and_linear_in_phase(seed):
    frequencies = np.linspace(-0.25, 0.25, 6)
    gains = np.array([tone(air_of(delay=1, seed=seed), f).mean() for f in frequencies])
    delays = -np.diff(np.unwrap(np.angle(gains))) / (2 * np.pi * 0.1)
    assert np.ptp(np.abs(gains)) < 0.03 * np.abs(gains).mean()
    assert np.ptp(delays) < 0.03
    assert 3.02 < delays.mean() < 3.98


def test_offset_and_phase_noise():
    steps = np.diff(np.unwrap(np.angle(tone(air_of(offset_hz=250, phase_noise=500)))))
    assert steps.mean() * 1e6 / (2 * np.pi) == pytest.approx(250, abs=20)
    assert np.degrees(steps.std()) * 1e3 == pytest.approx(500, rel=0.02)


def test_leakage_clipping_and_resolution():
    gain = abs(tone(air_of()).mean())
    assert abs(air_of(leakage_db=-20).receive(100)[1]) == pytest.approx(0.1 * gain, rel=1e-3)
    assert abs(tone(air_of(overdrive_db=-20), amplitude=4)) == pytest.approx(gain / 40, rel=1e-3)
    received = air_of(snr_db=0, bits=3, overdrive_db=15).receive(COUNT)[1]
    assert np.unique(received.real) == pytest.approx(np.linspace(-1, 1, 9))


@pytest.mark.parametrize("kind", ["gaussian", "laplace", "gnd", "cauchy", "stable"])
def test_each_noise_has_its_shape(kind):
    heard = air_of(snr_db=40, noise=kind).receive(COUNT)[1].real
    drawn = oac.Noise(kind).sample(np.random.default_rng(1), COUNT).real
    shapes = [samples / np.median(np.abs(samples)) for samples in (heard, drawn)]
    assert stats.ks_2samp(*shapes).pvalue > 1e-3


def test_a_recording_interferes(tmp_path):
    np.exp(2j * np.pi * np.arange(1000) / 8).astype(np.complex64).tofile(tmp_path / "tone.raw")
    received = air_of(snr_db=30, interference=tmp_path / "tone.raw", interference_db=6).receive(
        COUNT
    )
    spectrum = np.abs(np.fft.fft(received[1])) ** 2
    assert spectrum[COUNT // 8] / spectrum.sum() == pytest.approx(0.8, abs=0.01)


def test_late_and_overlapping_bursts_are_dropped():
    air, burst = air_of(), np.full(100, 0.5, np.complex64)
    air.receive(1000)
    sent = [air.transmit(0, tick, burst) for tick in (999, 1200, 1250, 1400)]
    assert sent == [False, True, False, True]
    assert np.count_nonzero(np.abs(air.receive(1000)[1]) > 0.01) == 200


def test_an_overflow_loses_samples_and_does_not_pad():
    air = air_of(overflow_rate=100)
    pieces = [air.receive(5000) for _ in range(100)]
    ends = np.array([tick + len(samples) for tick, samples in pieces])
    gaps = np.array([tick for tick, _ in pieces])[1:] - ends[:-1]
    assert gaps.min() == 0
    received_seconds = sum(len(samples) for _, samples in pieces) / 1e6
    assert np.count_nonzero(gaps) == pytest.approx(100 * received_seconds, rel=0.4)


def test_the_samples_do_not_depend_on_how_they_are_read():
    whole, parts = (air_of(snr_db=20, noise="gnd", phase_noise=50, leakage_db=-9) for _ in range(2))
    pieces = np.concatenate([parts.receive(count)[1] for count in (1, 20_000, 29_999)])
    assert pieces == pytest.approx(whole.receive(COUNT)[1], abs=1e-6)
