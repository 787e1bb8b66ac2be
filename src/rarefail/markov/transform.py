"""Laplace transforms of simulated cycles, and their inversion by Abate and Whitt's Euler method."""

from __future__ import annotations

import math

import numpy as np
from scipy.special import bdtrc

from rarefail.markov.kernel import entry_point

# The last terms of the series are averaged with binomial weights of this order.
_SMOOTHING = 11
# Inversion with damping A adds about exp(-A) U(3t) to U(t).
LEAST_DAMPING = 20.0


@entry_point
def add_transforms(
    paths: np.ndarray,
    rates: np.ndarray,
    real: np.ndarray,
    spacing: np.ndarray,
    scratch: np.ndarray,
    sums: np.ndarray,
) -> None:
    """Add each path's weight times E exp(-sW) if it fails, and times 1 - E exp(-sW) if not.

    Row h of the points s is ``real[h] + i k spacing[h]`` for k = 0, 1, ... The axes of ``sums``
    are batch, whether the path fails, h, real or imaginary part, and k.
    """
    terms = sums.shape[4]
    # The transform T, and 1 - T built up on its own, since T is nearly 1 at long horizons.
    t_re, t_im, c_re, c_im = scratch[0], scratch[1], scratch[2], scratch[3]
    for p in range(paths.size):
        path = paths[p]
        for h in range(real.size):
            a, b = real[h], spacing[h]
            if path.drawn > 0:
                turn = 2 * math.sin(b * path.drawn / 2) ** 2 + 1j * math.sin(b * path.drawn)
                kept, lost = math.exp(-a * path.drawn) + 0j, -math.expm1(-a * path.drawn) + 0j
                for k in range(terms):
                    t_re[k], t_im[k], c_re[k], c_im[k] = kept.real, kept.imag, lost.real, lost.imag
                    kept, lost = kept - kept * turn, lost + kept * turn
            else:
                for k in range(terms):
                    t_re[k], t_im[k], c_re[k], c_im[k] = 1.0, 0.0, 0.0, 0.0
            for j in range(path.start, path.end):
                # With z = s / rate, T becomes T / (1 + z), and 1 - T grows by the new T times z.
                x, step = a / rates[j], b / rates[j]
                for k in range(terms):
                    y = np.int32(k) * step
                    scale = 1 / ((1 + x) * (1 + x) + y * y)
                    re = (t_re[k] * (1 + x) + t_im[k] * y) * scale
                    im = (t_im[k] * (1 + x) - t_re[k] * y) * scale
                    t_re[k], t_im[k] = re, im
                    c_re[k] += re * x - im * y
                    c_im[k] += re * y + im * x
            for part in range(2):
                source = scratch[part if path.down else 2 + part]
                target = sums[path.batch, path.down, h, part]
                for k in range(terms):
                    target[k] += path.weight * source[k]


def euler_weights(terms: int, used: int) -> np.ndarray:
    """Return w such that f(t) is about exp(A/2) / t times the sum of w[k] Re F(s[k]).

    F is the Laplace transform of f, and s[k] = (A/2 + i pi k) / t. Weights from ``used`` on are 0.
    """
    k = np.arange(terms)
    taper = bdtrc(np.clip(k - used + _SMOOTHING, -1, _SMOOTHING), _SMOOTHING, 0.5)
    return (-1.0) ** k * np.where(k == 0, 0.5, taper)
