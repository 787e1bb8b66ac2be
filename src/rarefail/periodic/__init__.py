"""Demand lost to outages when demand is periodic (Maatouk et al., 2022 and 2023)."""

from rarefail.periodic.laws import phase_coefficients
from rarefail.periodic.model import OutageModel
from rarefail.periodic.noise import OrnsteinUhlenbeck
from rarefail.periodic.simulation import Outages
from rarefail.periodic.utility import Utility

__all__ = ["OrnsteinUhlenbeck", "OutageModel", "Outages", "Utility", "phase_coefficients"]
