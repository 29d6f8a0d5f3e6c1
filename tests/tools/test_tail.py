"""The exponent of a tail."""

import mpmath
import numpy as np
import pytest

import symgrad as sg


@pytest.mark.parametrize("gamma", [0.5, 0.7, 1.3])
@pytest.mark.optimised
def test_the_tail_of_the_onion_map(gamma):
    onion = sg.Map(["0.97*sqrt(1 - Abs(1 - 2*x)^gamma)"], ["x"], {"gamma": gamma})
    starts = np.random.default_rng(0).uniform(0.1, 0.9, 64)
    tail = sg.tail_exponent(onion.unstable().statistics(starts, steps=500_000, warmup=500))
    assert abs(tail.value - (1 + 1 / gamma)) < 3 * tail.stderr < 0.15


def test_the_tail_of_samples_has_an_honest_error():
    rng = np.random.default_rng(0)
    fits = [sg.tail_exponent(rng.standard_t(1.5, 100_000)) for _ in range(60)]
    assert np.mean([abs(fit.value - 2.5) < 2 * fit.stderr for fit in fits]) > 0.85
    assert np.median([fit.stderr for fit in fits]) < 0.06
    for data in (np.ones(10), np.zeros(5000), [np.nan] * 5000):
        with pytest.raises(sg.SymgradError):
            sg.tail_exponent(data)


def likeliest_exponent(sizes, threshold, guess):
    """Maximise the chance that a power law puts each size in its eighth of an octave."""
    fraction, octave = np.frexp(sizes[sizes >= threshold])
    lows, counts = np.unique(np.ldexp(np.floor(16 * fraction) / 16, octave), return_counts=True)
    highs = lows + np.ldexp(1 / 16, np.frexp(lows)[1])

    def likelihood(t):
        def beyond(x):
            return (mpmath.mpf(x) / threshold) ** (1 - t)

        bins = zip(lows.tolist(), highs.tolist(), counts.tolist(), strict=True)
        return mpmath.fsum(n * mpmath.log(beyond(low) - beyond(high)) for low, high, n in bins)

    with mpmath.workdps(40):
        return float(mpmath.findroot(lambda t: mpmath.diff(likelihood, t), (guess, 1.01 * guess)))


@pytest.mark.parametrize(("freedom", "threshold"), [(1.5, None), (1.5, 8), (0.3, 100), (30, 3)])
def test_the_fit_has_all_its_digits(freedom, threshold):
    samples = np.random.default_rng(0).standard_t(freedom, 100_000)
    tail = sg.tail_exponent(samples, threshold)
    exact = likeliest_exponent(np.abs(samples), tail.threshold, round(tail.value, 1))
    assert tail.value == pytest.approx(exact, rel=1e-14, abs=0)


@pytest.mark.parametrize(
    ("size", "threshold", "bound"), [(3, 3, 201), (1e300, None, 201), (1e300, 1, 1.001)]
)
def test_a_fit_with_no_peak_stops_at_its_bound(size, threshold, bound):
    """All samples share the tail's first bin, or lie beyond the histogram's last edge."""
    tail = sg.tail_exponent(np.full(2000, size), threshold)
    assert tail.value == bound
    assert tail.stderr == pytest.approx((bound - 1) / np.sqrt(2000))
