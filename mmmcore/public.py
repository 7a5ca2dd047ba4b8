"""The public names, which `mmmcore` imports when one of them is first used."""

from mmmcore.analysis.analysing import analyse
from mmmcore.analysis.analysis import Analysis
from mmmcore.analysis.assignment import assign
from mmmcore.analysis.recommendation import recommendation
from mmmcore.analysis.reporting.commands import command
from mmmcore.analysis.reporting.figure_files import analysis_figures, save_figure
from mmmcore.analysis.reporting.methods_text import methods_paragraph
from mmmcore.analysis.reporting.paper import write_paper
from mmmcore.analysis.reporting.report import write_report
from mmmcore.analysis.reporting.results import write_results
from mmmcore.analysis.storage.archive import open_analysis, save_analysis
from mmmcore.cohort.cohort import Cohort
from mmmcore.cohort.loading import load_cohort
from mmmcore.cohort.recut import recut
from mmmcore.errors import Cancelled, InputError
from mmmcore.evidence.checks import Checks, check_fit
from mmmcore.evidence.coefficients import coefficients
from mmmcore.evidence.resampling import Bootstrap, bootstrap
from mmmcore.evidence.selection import Selection, select
from mmmcore.evidence.verdict import Verdict
from mmmcore.execution.dask_executor import DaskExecutor
from mmmcore.execution.runner import Runner
from mmmcore.models.chain.matching import Matching, match_clusters
from mmmcore.models.chain.parameters import Parameters
from mmmcore.models.chain.result import Fit
from mmmcore.models.chain.simulation import Simulation, paper_design, simulate
from mmmcore.models.distance.patients import distances, similar_patients
from mmmcore.models.fitting import fit
from mmmcore.models.own_groups import groups_by
from mmmcore.models.partition import Partition
from mmmcore.outcomes.comparison import compare_outcomes
from mmmcore.outcomes.result import NO_TREATMENT_EFFECT, Outcome
from mmmcore.summaries.around_switch import rates_around_switch
from mmmcore.summaries.characteristics import characteristics, distribution
from mmmcore.summaries.comparing import level_groups, two_subgroups
from mmmcore.summaries.descriptions import ClusterSummary, describe_clusters
from mmmcore.summaries.events import event_rates, yearly_rates
from mmmcore.summaries.filters import filtered, matching
from mmmcore.summaries.mean_time import mean_time
from mmmcore.summaries.membership import Placement, membership_curve, place_history, place_patient
from mmmcore.summaries.overlap import Overlap, overlap
from mmmcore.summaries.paths import path_tree, treatment_paths
from mmmcore.summaries.pathways import line_flows, regrouping, treatment_shares, yearly_shares
from mmmcore.summaries.persistence import Persistence, persistence
from mmmcore.summaries.stays import time_on_treatment
from mmmcore.summaries.switching import differences, transitions
from mmmcore.tables.sources import Upload

__all__ = [
    "NO_TREATMENT_EFFECT",
    "Analysis",
    "Bootstrap",
    "Cancelled",
    "Checks",
    "ClusterSummary",
    "Cohort",
    "DaskExecutor",
    "Fit",
    "InputError",
    "Matching",
    "Outcome",
    "Overlap",
    "Parameters",
    "Partition",
    "Persistence",
    "Placement",
    "Runner",
    "Selection",
    "Simulation",
    "Upload",
    "Verdict",
    "analyse",
    "analysis_figures",
    "assign",
    "bootstrap",
    "characteristics",
    "check_fit",
    "coefficients",
    "command",
    "compare_outcomes",
    "describe_clusters",
    "differences",
    "distances",
    "distribution",
    "event_rates",
    "filtered",
    "fit",
    "groups_by",
    "level_groups",
    "line_flows",
    "load_cohort",
    "match_clusters",
    "matching",
    "mean_time",
    "membership_curve",
    "methods_paragraph",
    "open_analysis",
    "overlap",
    "paper_design",
    "path_tree",
    "persistence",
    "place_history",
    "place_patient",
    "rates_around_switch",
    "recommendation",
    "recut",
    "regrouping",
    "save_analysis",
    "save_figure",
    "select",
    "similar_patients",
    "simulate",
    "time_on_treatment",
    "transitions",
    "treatment_paths",
    "treatment_shares",
    "two_subgroups",
    "write_paper",
    "write_report",
    "write_results",
    "yearly_rates",
    "yearly_shares",
]
