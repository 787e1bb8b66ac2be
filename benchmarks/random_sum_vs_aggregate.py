"""RandomSum.cdf against aggregate's FFT, in time and error.

The terms are gamma, with the mean and variance of the paper's Weibull terms, because their sums
have a known law against which both can be judged.
"""

import time

import aggregate
import numpy as np
from scipy import fft, special, stats

from rarefail.sums import RandomSum

SHAPE, SCALE, ALPHA, LOG2_POINTS = 0.2, 10.0, 3, 20


def ours(theta, x):
    return RandomSum(stats.gamma(SHAPE, scale=SCALE), theta, ALPHA).cdf(x)


def theirs(theta, x):
    step = 2.0 ** np.ceil(np.log2(30 * SHAPE * SCALE / theta) - LOG2_POINTS)
    model = aggregate.build(
        f"agg S {ALPHA * (1 - theta) / theta} claims sev {SCALE} * gamma {SHAPE} "
        f"mixed gamma {ALPHA**-0.5}",
        log2=LOG2_POINTS,
        bs=step,
    )
    # Its count starts at 0 and the paper's at alpha, so alpha more terms are added.
    masses = fft.irfft(fft.rfft(model.agg_density) * fft.rfft(model.sev_density) ** ALPHA)
    return np.interp(x, step * (np.arange(masses.size) + 0.5), np.cumsum(masses))


def exact(theta, x):
    count = stats.nbinom(ALPHA, theta, loc=ALPHA)
    n = np.arange(ALPHA, count.isf(1e-12))
    return special.gammainc(SHAPE * n, x[:, None] / SCALE) @ count.pmf(n)


def best_of_three(method, theta, x):
    seconds = []
    for _ in range(3):
        start = time.perf_counter()
        values = method(theta, x)
        seconds.append(time.perf_counter() - start)
    return min(seconds), np.abs(values - exact(theta, x)).max()


def main():
    print("| theta | rarefail (s) | its error | aggregate (s) | its error | times as fast |")
    print("|--:|--:|--:|--:|--:|--:|")
    for theta in (0.01, 0.001):
        x = ALPHA * SHAPE * SCALE / theta * np.linspace(0.01, 4, 200)
        our_time, our_error = best_of_three(ours, theta, x)
        their_time, their_error = best_of_three(theirs, theta, x)
        if our_error > 1e-6:
            raise SystemExit(f"RandomSum.cdf misses its promised accuracy: {our_error:.1e}")
        print(
            f"| {theta} | {our_time:.3f} | {our_error:.0e} | {their_time:.2f} | {their_error:.0e} "
            f"| {their_time / our_time:.0f} |"
        )


if __name__ == "__main__":
    main()
