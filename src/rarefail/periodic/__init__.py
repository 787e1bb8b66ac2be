"""Demand lost to outages when demand is periodic (Maatouk et al., 2022 and 2023)."""

from rarefail.periodic.utility import Utility

__all__ = ["Utility"]
