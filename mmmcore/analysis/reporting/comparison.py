"""An analysis's comparison of counts, with the recommended one and the other model's scores."""

from dataclasses import dataclass

import pandas as pd
import plotly.graph_objects as go

from mmmcore.analysis.analysis import Analysis
from mmmcore.arrays import Floats
from mmmcore.evidence.heldout import CLEAR_LEAD, HeldOut, paired_gain
from mmmcore.evidence.selection import AnySelection, Selection
from mmmcore.evidence.typology_selection import TypologySelection
from mmmcore.figures.evidence import selection_plot
from mmmcore.models.registry import likelihood_family
from mmmcore.models.settings import clusters_in_words

MODEL_NAMES = {"chain": "the paper's chain", "history": "the model with memory"}


@dataclass(frozen=True, eq=False)
class Comparison:
    """What the Fit page and the report show of the counts that were compared.

    Attributes:
        table: `Selection.table`, with `recommended`, and `least_jaccard` wherever it is known.
        other: another model's held-out log-likelihood on the same folds, by number of clusters,
            and named in words. None if the analysis has none.
        recommendation, against_other: a sentence each, or nothing.
    """

    table: pd.DataFrame
    other: pd.Series | None
    recommendation: str
    against_other: str

    @classmethod
    def of(cls, analysis: Analysis, selection: AnySelection) -> "Comparison":
        """`selection` is the analysis's own."""
        table = selection.table()
        least = {
            count: each.jaccard.min() for count, each in analysis.bootstraps.items() if count > 1
        }
        table["least_jaccard"] = table["clusters"].map(least).astype(float)
        is_recommended = table["clusters"] == analysis.recommended
        table.insert(list(table.columns).index("silhouette"), "recommended", is_recommended)
        if isinstance(selection, TypologySelection):
            return cls(table=table, other=None, recommendation="", against_other="")
        other = None
        against_other = ""
        if found := _other_scores(analysis, selection.held_out):
            family, scores = found
            totals = {count: scores[count].sum() for count in sorted(scores)}
            other = pd.Series(totals, name=_in_words(family))
            best = max(totals, key=totals.__getitem__)
            against_other = _against(selection, family, best, scores[best])
        return cls(
            table=table,
            other=other,
            recommendation=recommendation(analysis),
            against_other=against_other,
        )

    def plot(self) -> go.Figure:
        return selection_plot(self.table, other=self.other)


def recommendation(analysis: Analysis) -> str:
    """Why the recommended count is not the suggested one. Nothing if it is, or is not known."""
    count = analysis.recommended
    selection = analysis.selection
    if selection is None or count is None or count == selection.suggested:
        return ""
    unstable = f"The suggested {selection.suggested} clusters do not all come back on resampling"
    if count == 1:
        return f"{unstable}, and no smaller split does, so one cluster is recommended."
    return f"{unstable}, so {count} are recommended: the largest number below whose clusters do."


def _other_scores(analysis: Analysis, own: HeldOut) -> tuple[str, dict[int, Floats]] | None:
    """Another family and its scores by count. One seed gives one set of folds."""
    for each in reversed(analysis.all_held_out):
        if each.family != own.family and (each.seed, each.ridge) == (own.seed, own.ridge):
            return each.family, each.scores
    rival = likelihood_family(own.family).rival
    if rival is None or own.rival_scores is None:
        return None
    return rival, {1: own.rival_scores}


def _against(selection: Selection, family: str, count: int, scores: Floats) -> str:
    """The other model at its best `count`, against this one at its own best."""
    held = selection.held_out
    best = held.best(selection.compared)
    gain, error = paired_gain(scores, held.scores[best])
    if abs(gain) <= CLEAR_LEAD * error:
        how = "about as well as"
    else:
        how = "better than" if gain > 0 else "worse than"
    return (
        f"On the same folds, {_in_words(family)} ({clusters_in_words(count)}) predicts {how} "
        f"{_in_words(held.family)} at its best ({clusters_in_words(best)}): "
        f"{gain:+.1f} in log-likelihood, standard error {error:.1f}."
    )


def _in_words(family: str) -> str:
    return MODEL_NAMES.get(family, f"the {family} model")
