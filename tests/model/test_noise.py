import numpy as np
import pytest
from gnuradio import oac
from scipy import special, stats

SCALE = 0.3


def gnd(shape):
    return stats.gennorm(shape, scale=SCALE / np.sqrt(2 * stats.gennorm(shape).var()))


LAWS = [
    (oac.Noise("gaussian", SCALE), stats.norm(scale=SCALE / np.sqrt(2))),
    (oac.Noise("laplace", SCALE), stats.laplace(scale=SCALE / 2)),
    (oac.Noise("cauchy", SCALE), stats.cauchy(scale=SCALE / 2)),
    (oac.Noise("stable", SCALE, 1), stats.cauchy(scale=SCALE / 2)),
    (oac.Noise("stable", SCALE, 2), stats.norm(scale=SCALE / np.sqrt(2))),
    *[(oac.Noise("gnd", SCALE, shape), gnd(shape)) for shape in (0.5, 1.5, 4)],
    *[
        (oac.Noise("stable", SCALE, alpha), stats.levy_stable(alpha, 0, scale=SCALE / 2))
        for alpha in (0.5, 0.8, 1.5, 1.95)
    ],
]
each_law = pytest.mark.parametrize(("noise", "law"), LAWS, ids=[str(pair[0]) for pair in LAWS])


@each_law
def test_samples_follow_scipy(noise, law):
    samples = noise.sample(np.random.default_rng(1), 100_000)
    places = SCALE * np.array([-10, -2, -0.7, -0.2, 0, 0.1, 0.5, 1, 4])
    for axis in (samples.real, samples.imag):
        assert (axis[:, None] <= places).mean(axis=0) == pytest.approx(law.cdf(places), abs=0.005)
    assert abs(stats.spearmanr(abs(samples.real), abs(samples.imag))[0]) < 0.015


@each_law
def test_density_and_tail_follow_scipy(noise, law):
    places = SCALE * np.array([0, 0.1, 0.4, 1, 2.5])
    assert noise.log_density(places) == pytest.approx(law.logpdf(places), abs=2e-3)
    assert noise.tail(places) == pytest.approx(law.sf(places), rel=2e-3, abs=1e-12)


@pytest.mark.parametrize("alpha", [0.5, 0.99, 1.3, 1.999])
def test_stable_far_tail_is_the_power_law(alpha):
    far = np.array([1e6, 1e12])
    expected = special.gamma(alpha + 1) * np.sin(np.pi * alpha / 2) / np.pi / far ** (alpha + 1)
    found = oac.Noise("stable", 2, alpha).log_density(far)
    assert found == pytest.approx(np.log(expected), abs=0.01)


@pytest.mark.parametrize(
    "arguments",
    [("pink", 1), ("gaussian", -1), ("laplace", np.nan), ("cauchy", 1, 2), ("stable", 1, 3)],
)
def test_bad_noise_is_refused(arguments):
    with pytest.raises(oac.OacError):
        oac.Noise(*arguments)
