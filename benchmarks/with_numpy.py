"""NumPy: Lyapunov spectra with tangents written by hand, and LAPACK's QR every ten steps."""

import numpy as np


def lorenz96(x, e):
    gap, behind = np.roll(x, -1) - np.roll(x, 2), np.roll(x, 1)
    tangents = (np.roll(e, -1, 0) - np.roll(e, 2, 0)) * behind[:, None] - e
    return gap * behind - x + 8.0, tangents + gap[:, None] * np.roll(e, 1, 0)


def network(weights):
    def rates(x, e):
        level = np.tanh(x)
        return weights @ level - x, weights @ ((1 - level * level)[:, None] * e) - e

    return rates


def spectrum(rates, x, e, steps, h):
    growth = np.zeros(e.shape[1])
    for step in range(1, steps + 1):
        a, da = rates(x, e)
        b, db = rates(x + h / 2 * a, e + h / 2 * da)
        c, dc = rates(x + h / 2 * b, e + h / 2 * db)
        d, dd = rates(x + h * c, e + h * dc)
        x, e = x + h / 6 * (a + 2 * (b + c) + d), e + h / 6 * (da + 2 * (db + dc) + dd)
        if step % 10 == 0 or step == steps:
            e, r = np.linalg.qr(e)
            growth += np.log(np.abs(np.diag(r)))
    return growth / (steps * h)
