"""The unreliability of repairable systems, after Nakayama and Shahabuddin.

Describe a system with `load_model` or `Model`, and call `unreliability`. The functions behind its
methods give more detail and more options.
"""

from rarefail.markov.biasing import simulate_biased, simulate_measures, simulate_naive
from rarefail.markov.bounds import brown_bounds, theorem5_bounds
from rarefail.markov.cycles import simulate_cycles
from rarefail.markov.estimate import Estimate
from rarefail.markov.exact import ExactSolution, solve_exact
from rarefail.markov.measures import CycleMeasures
from rarefail.markov.methods import Unreliability, unreliability
from rarefail.markov.model import Component, Crew, Mode, Model, ModelError, Propagation, RepairTime
from rarefail.markov.model_file import example_model, load_model
from rarefail.markov.transitions import TooLargeError

__all__ = [
    "Component",
    "Crew",
    "CycleMeasures",
    "Estimate",
    "ExactSolution",
    "Mode",
    "Model",
    "ModelError",
    "Propagation",
    "RepairTime",
    "TooLargeError",
    "Unreliability",
    "brown_bounds",
    "example_model",
    "load_model",
    "simulate_biased",
    "simulate_cycles",
    "simulate_measures",
    "simulate_naive",
    "solve_exact",
    "theorem5_bounds",
    "unreliability",
]
