"""The loss formula of Maatouk et al. on your own outage log."""

from rarefail.logs.analysis import analyse_outages
from rarefail.logs.report import AssumptionCheck, LossReport
from rarefail.logs.samples import sample_files

__all__ = ["AssumptionCheck", "LossReport", "analyse_outages", "sample_files"]
