"""Plotly figures. The names in `__all__` are public. `names` label the clusters, in their order."""

from mmmcore.figures.characteristics import distribution_plot, rate_plot
from mmmcore.figures.colours import using_colours
from mmmcore.figures.covariates import forest_plot, membership_plot
from mmmcore.figures.evidence import check_plot, selection_plot, trace_plot
from mmmcore.figures.flows import attrition_plot, flow_plot, regrouping_plot
from mmmcore.figures.lines import lines_plot
from mmmcore.figures.outcomes import around_switch_plot, survival_plot
from mmmcore.figures.overlap import overlap_plot
from mmmcore.figures.paths import mean_time_plot, sunburst_plot
from mmmcore.figures.patient import firming_plot, timeline_plot
from mmmcore.figures.persistence import persistence_plot
from mmmcore.figures.sequences import histories_plot, sequence_plot
from mmmcore.figures.shares import share_plot
from mmmcore.figures.switching import transition_plot
from mmmcore.figures.typology import one_population_plot, silhouette_plot

__all__ = [
    "around_switch_plot",
    "attrition_plot",
    "check_plot",
    "distribution_plot",
    "firming_plot",
    "flow_plot",
    "forest_plot",
    "histories_plot",
    "lines_plot",
    "mean_time_plot",
    "membership_plot",
    "one_population_plot",
    "overlap_plot",
    "persistence_plot",
    "rate_plot",
    "regrouping_plot",
    "selection_plot",
    "sequence_plot",
    "share_plot",
    "silhouette_plot",
    "sunburst_plot",
    "survival_plot",
    "timeline_plot",
    "trace_plot",
    "transition_plot",
    "using_colours",
]
