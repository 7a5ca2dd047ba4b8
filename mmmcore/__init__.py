"""Mixtures of Markov chains with covariates, for treatment sequences.

The names in `__all__` are the public interface, and keep working from release to release.
"""

from mmmcore.analysis.export import write_results
from mmmcore.cohort.cohort import Cohort
from mmmcore.cohort.loading import load_cohort
from mmmcore.errors import Cancelled, InputError
from mmmcore.evidence.coefficients import coefficients
from mmmcore.fitting.methods import fit
from mmmcore.fitting.result import Fit
from mmmcore.model.matching import Matching, match_clusters
from mmmcore.model.parameters import Parameters
from mmmcore.model.simulation import Simulation, paper_design, simulate
from mmmcore.runner import Runner
from mmmcore.summaries.characteristics import characteristics
from mmmcore.tables.sources import Upload

__version__ = "0.1.0"
__all__ = [
    "Cancelled",
    "Cohort",
    "Fit",
    "InputError",
    "Matching",
    "Parameters",
    "Runner",
    "Simulation",
    "Upload",
    "characteristics",
    "coefficients",
    "fit",
    "load_cohort",
    "match_clusters",
    "paper_design",
    "simulate",
    "write_results",
]
