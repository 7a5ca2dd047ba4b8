"""MSiCOR and RMPS (Das et al. 2023): pattern searches that minimise any function.

They need no derivatives. The names in `__all__` are public.
"""

from mmmcore.optimize.interface import joint_search, msicor, rmps
from mmmcore.optimize.objectives import IncrementalObjective, Moves, SeparableObjective
from mmmcore.optimize.settings import Settings

__all__ = [
    "IncrementalObjective",
    "Moves",
    "SeparableObjective",
    "Settings",
    "joint_search",
    "msicor",
    "rmps",
]
