"""Covariates: odds ratios and the coefficient table."""

import mmmcore
from dashboard import workspace
from dashboard.text import show_table
from dashboard.widgets import chart, require_fit
from mmmcore import figures

space = workspace.current()
table = space.cached(mmmcore.coefficients, require_fit(space))
chart(figures.forest_plot(table))
show_table(table.round(3))
