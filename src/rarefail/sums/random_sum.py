"""A sum of independent terms that a negative binomial count stops."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from numbers import Integral, Real
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import stats

from rarefail.sums.approximations import two_gamma_cdf
from rarefail.sums.density import AccuracyError, Array
from rarefail.sums.inversion import Inversion

_MOST_SPARES = 1000
_SMALLEST_EXACT_THETA = 1e-7  # rounding errors grow like 1 / theta
_MOST_DRAWS = 1e10
_DRAWS_AT_ONCE = 2**20


@dataclass(frozen=True)
class RandomSum:
    """The sum ``S = X_1 + ... + X_N``, stopped at the alpha-th occurrence of a rare event.

    This is equation 3 of Gamboa and Pamphile, with the count of their section 3.1: each term
    brings the event with probability theta, independently of all else, so that ``N >= alpha``.

    Parameters
    ----------
    law : scipy.stats distribution
        The law of each X: continuous, with a finite variance. It may take negative values.
    theta : float
        The probability of the rare event, strictly between 0 and 1.
    alpha : int
        How many events stop the sum, from 1 (a geometric sum) to 1000.

    Examples
    --------
    >>> from scipy import stats
    >>> total = RandomSum(stats.weibull_min(0.5), theta=0.01, alpha=3)
    >>> print(f"{total.cdf(100):.5f} {total.first_order(100):.5f} {total.second_order(100):.5f}")
    0.01797 0.01439 0.01950
    """

    law: Any
    theta: float
    alpha: int = 1
    _mean: float = field(init=False, repr=False)
    _variance: float = field(init=False, repr=False)

    def __post_init__(self) -> None:
        if not (isinstance(self.theta, Real) and 0 < self.theta < 1):
            raise ValueError(
                f"theta must be a probability strictly between 0 and 1: {self.theta!r}"
            )
        whole = isinstance(self.alpha, Real) and float(self.alpha).is_integer()
        if not (whole and 1 <= self.alpha <= _MOST_SPARES):
            raise ValueError(f"alpha must be a whole number, 1 to {_MOST_SPARES}: {self.alpha!r}")
        object.__setattr__(self, "alpha", int(self.alpha))
        mean, variance = _moments(self.law)
        object.__setattr__(self, "_mean", mean)
        object.__setattr__(self, "_variance", variance)

    @property
    def count(self) -> Any:
        """The law of N, as a frozen ``scipy.stats`` distribution (section 3.1)."""
        return stats.nbinom(self.alpha, self.theta, loc=self.alpha)

    def mean(self) -> float:
        """Return ``E(S) = alpha mu / theta``, by Wald's identity."""
        return self.alpha * self._mean / self.theta

    def cdf(self, x: ArrayLike) -> Any:
        """Return ``P(S <= x)``, the R(x) of section 5, to within 1e-6.

        The sum's Laplace transform is inverted by FFT on ever finer lattices, until two agree. If
        the law's support starts at 0, small probabilities keep about six significant digits too.

        Raises
        ------
        AccuracyError
            If that accuracy is out of reach: for theta below 1e-7, for nearly constant summands
            with a small theta, or very close to a pole of the sum's density.
        """
        if self.theta < _SMALLEST_EXACT_THETA:
            raise AccuracyError(
                f"cdf needs theta >= {_SMALLEST_EXACT_THETA:g}; use mended_second_order(), whose "
                "error is of order theta or less"
            )
        inversion = Inversion(self.law, self._mean, self._variance, self.theta, self.alpha)
        return _evaluate(lambda finite: inversion.cdf(finite, self.count.isf(1e-9)), x)

    def first_order(self, x: ArrayLike) -> Any:
        """Return R1(x), the gamma approximation of Corollary 3.1(i), which ignores the variance."""
        return self._approximation(x, 0.0)

    def second_order(self, x: ArrayLike) -> Any:
        """Return R2(x), the approximation of equation 12, to within 1e-9.

        Its integral is evaluated in closed form: R2 takes ``theta S`` to be ``a G - b G'``, with G
        and G' independent gamma(alpha) variables, ``a - b = mu`` and ``a b = theta mu_2 / 2``.
        """
        return self._approximation(x, self._variance)

    def mended_second_order(self, x: ArrayLike) -> Any:
        """Return equation 12 with ``mu_2 - mu ** 2`` in the place of the variance ``mu_2``.

        This is not in the paper. It allows for N being a whole number, and so has the exact mean
        and variance of S. It needs a positive mean, and is always defined for ``theta <= 1/2``.
        """
        excess = self._variance - self._mean**2
        if excess < 0 and (self._mean < 0 or self._mean**2 + 2 * self.theta * excess < 0):
            raise ValueError(
                "with a standard deviation below the size of the mean, mended_second_order needs "
                "a positive mean and theta <= 1/2; use cdf()"
            )
        return self._approximation(x, excess)

    def sample(self, size: int, *, rng: Any = None) -> Array:
        """Draw ``size`` independent values of S, term by term, in bounded memory.

        ``rng`` is a seed or a ``numpy.random.Generator``. At most 1e10 terms are drawn in all.
        """
        if not (isinstance(size, Integral) and size >= 0):
            raise ValueError(f"size must be a whole number, 0 or more: {size!r}")
        refuse_long_simulation(size * self.alpha / self.theta)
        rng = np.random.default_rng(rng)
        ends = np.cumsum(self.count.rvs(size, random_state=rng))
        totals = np.zeros(size)
        for first in range(0, ends[-1] if size else 0, _DRAWS_AT_ONCE):
            draws = min(_DRAWS_AT_ONCE, ends[-1] - first)
            if hasattr(self.law, "rvs"):
                terms = self.law.rvs(size=draws, random_state=rng)
            else:
                terms = self.law.sample(draws, rng=rng)
            low, high = np.searchsorted(ends, [first, first + draws - 1], side="right")
            totals[low : high + 1] += np.add.reduceat(terms, np.r_[0, ends[low:high] - first])
        return totals

    def _approximation(self, x: ArrayLike, variance: float) -> Any:
        product = self.theta * variance / 2
        return _evaluate(
            lambda x: two_gamma_cdf(self.theta * x, self.alpha, self._mean, product), x
        )


def refuse_long_simulation(draws: float) -> None:
    """Raise `ValueError` for a simulation that would take many minutes."""
    if draws > _MOST_DRAWS:
        raise ValueError(
            f"this needs about {draws:.2g} summands, and the limit is {_MOST_DRAWS:g}; "
            "ask for fewer sums, or shorter ones"
        )


def _moments(law: Any) -> tuple[float, float]:
    """Return the mean and variance of a law of either of SciPy's two kinds."""
    example = "such as scipy.stats.weibull_min(0.5)"
    discrete = hasattr(law, "pmf") and (not hasattr(law, "pdf") or np.any(law.pmf(law.median())))
    if discrete or not hasattr(law, "pdf"):
        raise ValueError(f"law must be a continuous scipy.stats distribution, {example}")
    try:
        mean, variance = law.mean(), law.var() if hasattr(law, "var") else law.variance()
    except TypeError:
        raise ValueError(f"law needs its shape parameters, {example}") from None
    if np.ndim(mean):
        raise ValueError("law must be one distribution, not an array of them")
    if not (math.isfinite(mean) and 0 < variance < math.inf):
        raise ValueError(
            f"law needs valid parameters and a finite, positive variance; its mean is {mean:g} and "
            f"its variance {variance:g}"
        )
    return float(mean), float(variance)


def _evaluate(cdf: Callable[[Array], Array], x: ArrayLike) -> Any:
    """Apply a distribution function to an array of any shape, as ``scipy.stats`` does."""
    points = np.asarray(x, dtype=float)
    finite = np.isfinite(points)
    result = np.where(np.isnan(points), np.nan, points > 0)
    result[finite] = cdf(points[finite])
    return result[()]
