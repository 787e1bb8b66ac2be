"""The measures of one regenerative cycle, from which the paper builds its bounds."""

from __future__ import annotations

import math
from dataclasses import dataclass


@dataclass(frozen=True)
class CycleMeasures:
    """Measures of a cycle (Nakayama and Shahabuddin, section 2.1).

    A cycle is a wait Z with every unit working, then a time W that ends when every unit works
    again or the system fails.

    Attributes
    ----------
    q : float
        The total failure rate with every unit working, 1 / E(Z).
    gamma : float
        The probability that the system fails in a cycle.
    mean_w_failure : float
        E(W; failure): the mean of W times the indicator that the system fails.
    mean_w_no_failure : float
        E(W; no failure).
    mean_w2_no_failure : float
        E(W^2; no failure).
    """

    q: float
    gamma: float
    mean_w_failure: float
    mean_w_no_failure: float
    mean_w2_no_failure: float

    @property
    def mean_w(self) -> float:
        """E(W)."""
        return self.mean_w_failure + self.mean_w_no_failure

    @property
    def mttf(self) -> float:
        """The mean time to failure, (1/q + E(W)) / gamma (section 3.2)."""
        return (1 / self.q + self.mean_w) / self.gamma if self.gamma else math.inf
