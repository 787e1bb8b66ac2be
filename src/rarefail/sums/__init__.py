"""Random sums stopped by a rare event (Gamboa and Pamphile, 2004)."""

from rarefail.sums.density import AccuracyError
from rarefail.sums.martingale import MartingaleSummands
from rarefail.sums.random_sum import RandomSum

__all__ = ["AccuracyError", "MartingaleSummands", "RandomSum"]
