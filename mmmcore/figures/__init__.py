"""Plotly figures. The names in `__all__` are public."""

from mmmcore.figures.covariates import forest_plot
from mmmcore.figures.sequences import sequence_plot

__all__ = ["forest_plot", "sequence_plot"]
