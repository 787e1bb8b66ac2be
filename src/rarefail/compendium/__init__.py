"""Tools for writing chapters, running them and building the site. They know no mathematics."""

from rarefail.compendium import check, claim
from rarefail.compendium.display import say, show_table
from rarefail.compendium.figures import show_figure, subplots
from rarefail.compendium.markup import plain

__all__ = ["check", "claim", "plain", "say", "show_figure", "show_table", "subplots"]
