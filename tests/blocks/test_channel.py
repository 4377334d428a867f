import numpy as np
import pmt
import pytest
from flowgraph_support import run_block, run_until, through
from gnuradio import blocks, gr, oac
from gnuradio.oac.model.noise import KINDS
from scipy import stats

SILENCE = np.zeros(40_000, complex)


def test_the_precoder_inverts_and_clips():
    precoder = oac.precoder_cc(gain=0.5j, peak=4)
    sent = through(precoder, [0.1, 1, 3j, 3e38, np.nan])
    assert np.allclose(sent, [-0.2j, -2j, 2, -2j, np.nan], equal_nan=True)
    assert precoder.clipped == 2


@pytest.mark.parametrize("options", [{"gain": 0}, {"gain": 1e-45}, {"gain": 0.1j, "min_gain": 0.2}])
def test_the_precoder_is_silent_in_a_deep_fade(options):
    precoder = oac.precoder_cc(**options)
    assert not through(precoder, [1j, 1]).any()
    assert precoder.muted == 2


@pytest.mark.parametrize(
    ("kind", "law"),
    [
        ("gaussian", stats.norm(0, 0.5**0.5)),
        ("laplace", stats.laplace(0, 0.5)),
        ("cauchy", stats.cauchy(0, 0.5)),
    ],
)
def test_the_noise_follows_its_law(kind, law):
    noise = (through(oac.noise_cc(kind, 3, seed=1), SILENCE + 2) - 2) / 3
    assert min(stats.kstest(axis, law.cdf).pvalue for axis in (noise.real, noise.imag)) > 0.001
    assert abs(stats.spearmanr(abs(noise.real), abs(noise.imag))[0]) < 0.02
    assert len(np.unique(noise)) == len(noise)


@pytest.mark.parametrize("kind", KINDS)
def test_a_seed_fixes_the_noise_whatever_the_buffers(kind):
    first = through(oac.noise_cc(kind, seed=5), SILENCE)
    assert np.array_equal(first, through(oac.noise_cc(oac.Noise(kind), seed=5), SILENCE, chunk=777))


def test_unseeded_noise_blocks_differ():
    assert (through(oac.noise_cc(), SILENCE[:9]) != through(oac.noise_cc(), SILENCE[:9])).all()


def test_precoders_undo_the_channel():
    channel = oac.fading_channel_cc(3, seed=2)
    symbols = oac.Noise().sample(np.random.default_rng(0), (3, 100))
    sent = [through(oac.precoder_cc(h), x) for h, x in zip(channel.gains(), symbols, strict=True)]
    assert np.allclose(through(channel, *sent), symbols.sum(axis=0), atol=1e-5)


def test_gains_are_rician_and_last_for_the_coherence():
    first, second = (
        through(oac.fading_channel_cc(2, 3, coherence=5, seed=1), SILENCE + 1, SILENCE, chunk=chunk)
        for chunk in (333, 100_000)
    )
    assert np.array_equal(first, second)
    spans = first.reshape(-1, 5)
    assert (spans == spans[:, :1]).all()
    assert stats.kstest(abs(spans[:, 0]), stats.rice(6**0.5, scale=8**-0.5).cdf).pvalue > 0.01


def test_the_channel_announces_its_gains_once():
    top, heard = gr.top_block(), blocks.message_debug()
    channel = oac.fading_channel_cc(1, gains=[2j])
    top.connect(blocks.null_source(8), channel, blocks.null_sink(8))
    top.msg_connect(channel, "gains", heard, "store")
    run_until(top, lambda: heard.num_messages() and channel.nitems_written(0) > 200_000)
    assert heard.num_messages() == 1
    assert pmt.c32vector_elements(heard.get_message(0)) == [2j]


@pytest.mark.parametrize(("window", "chunk"), [(1, 100), (7, 5), (50, 1000), (1000, 64)])
def test_the_error_meter_matches_brute_force(window, chunk):
    errors = np.random.default_rng(0).standard_normal(300).astype(np.float32).astype(float)
    errors[[20, 90]] = 2.0**50, np.nan
    meter = oac.error_meter_f(window)
    running = through(meter, np.zeros(300), errors, chunk=chunk)
    for end in (0, 19, 20, 89, 91, 299):
        latest = errors[max(end + 1 - window, 0) : end + 1]
        assert running[end] == pytest.approx(np.nanmean(latest**2), rel=1e-5)
    assert (meter.count, meter.skipped, meter.max_error()) == (299, 1, 2.0**50)


def test_the_error_meter_works_as_a_sink():
    meter = oac.error_meter_f()
    assert np.isnan(meter.mse())
    run_block(meter, [1, 2, np.inf], [2, 5, 0], outputs=0)
    assert (meter.mse(), meter.mae()) == (5, 2)


def test_gaussian_noise_has_the_right_shape_far_into_its_tails():
    block, edges, counts = (
        oac.noise_cc(scale=2**0.5, seed=3),
        np.r_[-9, np.arange(-95, 96) / 20, 9],
        0,
    )
    silence, noise = np.zeros((2, 1_000_000), np.complex64)
    for _ in range(5):
        block.process([silence], [noise])
        counts += np.histogram(noise.view(np.float32), 360, (-9, 9))[0]
    counts = np.add.reduceat(counts, np.round((edges[:-1] + 9) * 20).astype(int))
    chances = np.diff(stats.norm.cdf(edges))
    assert stats.chisquare(counts, chances * counts.sum()).pvalue > 0.001
    assert abs(np.mean(noise[1:] * noise[:-1].conj())) < 0.01
