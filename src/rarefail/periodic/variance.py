"""The long-run variance of the loss, from the spectrum of the outage indicator."""

import numpy as np

from rarefail.periodic.laws import Duration
from rarefail.periodic.utility import Floats, Utility

_HARMONICS = 512


def variance_rate(up: Duration, repair: Duration, utility: Utility) -> float:
    """Sum |u_k|^2 S(2 pi k / p) over all harmonics k, for one unit.

    u_k are the utility's Fourier coefficients and S is the spectral density of the indicator that
    the unit is down. Harmonics past the 512th are all charged at the spectrum's value there.
    """
    if repair.mean == 0:
        return 0.0
    harmonics = np.arange(1, _HARMONICS + 1)
    power = 2 * abs(utility.fourier_coefficients(harmonics)) ** 2
    power[-1] += max(utility.variance - power.sum(), 0)
    # Each harmonic costs two quadratures, and a sine wave has only one.
    present = power > 1e-12 * utility.mean**2
    frequencies = 2 * np.pi * harmonics[present] / utility.period
    swings = power[present] @ _spectrum(up, repair, frequencies)
    return float(utility.mean**2 * _spectrum_at_zero(up, repair) + swings)


def _spectrum_at_zero(up: Duration, repair: Duration) -> float:
    spread = up.mean**2 * repair.variance + repair.mean**2 * up.variance
    return spread / (up.mean + repair.mean) ** 3


def _spectrum(up: Duration, repair: Duration, frequencies: Floats) -> Floats:
    a, b = up.transform_gap(frequencies), repair.transform_gap(frequencies)
    return 2 * (a * b / (a + b - a * b)).real / ((up.mean + repair.mean) * frequencies**2)
