"""A simulated value with its interval."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import ndtri

CONFIDENCE = 0.99
TAIL = (1 - CONFIDENCE) / 2
NORMAL_QUANTILE = float(ndtri(1 - TAIL))
# With fewer failures than this, a sample says little about its own variance.
FEWEST_FAILURES = 100


@dataclass(frozen=True)
class Estimate:
    """A simulated value with its 99% interval. The fields are numbers, or arrays of one shape.

    Attributes
    ----------
    value, low, high : float or ndarray
    standard_error : float or ndarray
    unstable : bool or ndarray
        Whether a few samples rule the value or its variance, so that the interval is not to be
        trusted. These are the asterisks of Nakayama and Shahabuddin's tables.
    """

    value: Any
    low: Any
    high: Any
    standard_error: Any
    unstable: Any

    @property
    def relative_error(self) -> Any:
        """The interval's half-width over the value: the paper's RE (section 2.3)."""
        width = np.subtract(self.high, self.low)
        with np.errstate(divide="ignore", invalid="ignore"):
            return np.where(width == 0, 0.0, width / 2 / np.abs(self.value))[()]

    def covers(self, truth: ArrayLike) -> Any:
        """Return whether the interval holds the given value."""
        return np.less_equal(self.low, truth) & np.less_equal(truth, self.high)
