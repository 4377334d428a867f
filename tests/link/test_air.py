"""Each impairment of the virtual radio, measured from outside."""

import numpy as np
import pytest
from gnuradio import oac
from gnuradio.oac.link.virtual.air import Air
from gnuradio.oac.link.virtual.echoes import PROFILES
from scipy import special, stats

from support import ROOT, qam_sum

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


def test_a_recordings_format_may_be_given(tmp_path):
    np.tile(np.uint8([255, 128, 0, 128]), 500).tofile(tmp_path / "tone")
    air = air_of(snr_db=30, interference=tmp_path / "tone", interference_format="cu8")
    assert np.abs(np.fft.fft(air.receive(1000)[1])).argmax() == 500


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


def test_each_radio_has_its_image():
    air = air_of(image_db=-30)
    air.front_end.image = 0
    spectrum = np.abs(np.fft.fft(tone(air, 0.125)[:8000]))
    assert 20 * np.log10(spectrum[-2000] / spectrum[0]) == pytest.approx(-30, abs=0.05)
    assert abs(air_of(image_db=-30).front_end.image) == pytest.approx(10**-1.5)


def test_the_amplifier_follows_the_measured_one():
    data = ROOT.parent / "shared" / "data"
    weak, strong = (tone(air_of(amplifier=True), amplitude=a).mean() for a in (0.01, 0.8))
    assert strong / weak == pytest.approx(0.872 + 0.059j, abs=0.002)
    if (data / "amplifier_input.csv").exists():
        sent, came = (
            np.loadtxt(data / f"amplifier_{end}.csv", delimiter=",", skiprows=1) @ [1, 1j]
            for end in ("input", "output")
        )
        modelled = air_of(amplifier=True).transmitters[0].transmitted(sent, False)
        misfits = [np.linalg.lstsq(each[:, None], came, None)[1] for each in (modelled, sent)]
        assert misfits[0] < 0.9 * misfits[1]  # the rest is memory, which it does not model


@pytest.mark.parametrize("setting", ["jitter", "receiver_jitter"])
def test_jitter_has_its_size_and_width(setting):
    turns = tone(air_of(jitter_hz=5000, **{setting: 2}))
    phases = np.angle(turns / turns.mean(), deg=True)
    assert phases.std() == pytest.approx(2, rel=0.08)
    lag = 32  # one time constant
    assert np.corrcoef(phases[lag:], phases[:-lag])[0, 1] == pytest.approx(1 / np.e, abs=0.07)


def test_a_transmitter_settles_after_it_switches_on():
    air = air_of(settling_us=500)
    air.receive(10)
    gains = np.abs(tone(air))
    assert gains[303] / gains[-1] == pytest.approx(1 - 1 / np.e, abs=0.01)


@pytest.mark.parametrize("name", PROFILES)
def test_a_profile_has_the_delay_spread_in_its_name(name):
    delays, levels = np.array(PROFILES[name])
    spread = np.sqrt(np.cov(delays, aweights=10 ** (levels / 10), bias=True))
    assert spread == pytest.approx(int(name[5:]), rel=0.02)


def test_moving_echoes_fade_as_in_clarkes_model():
    air = air_of(doppler_hz=1000, profile="tdl-a30")
    gains = np.concatenate([tone(air)[::50] for _ in range(6)]).reshape(6, -1)
    powers = np.abs(gains) ** 2
    assert stats.kstest(powers[:, ::20].ravel() / powers.mean(), "expon").pvalue > 0.01
    for lag in (4, 8, 12):
        found = np.mean(gains[:, lag:] * gains[:, :-lag].conj()).real / powers.mean()
        assert found == pytest.approx(special.j0(2 * np.pi * 1000 * lag * 50e-6), abs=0.1)


def test_a_free_crystal_drives_the_carrier_and_the_samples():
    air = air_of(clocks="free", ppm=50, carrier_hz=1e8, wander_ppm=0)
    start = air.clock(0)
    assert air.transmit(0, start + 100, 0.5 * np.exp(0.5j * np.pi * np.arange(COUNT)))
    heard = air.receive(COUNT)[1][200:].astype(complex)
    hertz = np.angle(np.vdot(heard[:-1], heard[1:])) * 1e6 / (2 * np.pi)
    assert hertz == pytest.approx(250e3 * (1 + 100e-6) + 1e8 * 100e-6, abs=3)
    assert air.clock(0) - start == COUNT + 5


def test_crystals_wander():
    air = Air(qam_sum(100), oac.Frame(1e4), oac.Scene(clocks="free", wander_ppm=0.1))
    before = air.clocks.errors.copy()
    air.overflow(2500)
    assert np.std(air.clocks.errors - before) == pytest.approx(0.05e-6, rel=0.2)


def test_a_late_burst_loses_its_first_packets():
    air = air_of()
    air.receive(1500)
    assert not air.transmit(0, 0, np.full(5000, 0.5, np.complex64))
    assert np.count_nonzero(np.abs(air.receive(5000)[1]) > 0.01) == 3000
    air = air_of(late_share=0.2)
    on_time = [air.transmit(0, air.receive(20)[0] + 20, np.ones(10)) for _ in range(500)]
    assert np.mean(on_time) == pytest.approx(0.8, abs=0.05)
