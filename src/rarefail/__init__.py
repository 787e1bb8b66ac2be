"""Four papers on reliability, recomputed and checked.

The mathematics is in `rarefail.periodic`, `rarefail.markov` and `rarefail.sums`. Nothing is
imported here, so that the command line starts at once.
"""
