"""The exponent of a tail."""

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
