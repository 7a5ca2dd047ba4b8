"""What the ledger says of how well the steps show the days."""

import numpy as np

from mmmcore.arrays import Flags, Floats
from mmmcore.cohort.options import CohortOptions
from mmmcore.cohort.periods import DAYS_A_MONTH
from mmmcore.cohort.treatments.spells import LASTS_IF_DATED, Spells
from mmmcore.cohort.treatments.treatment_records import TreatmentRecords
from mmmcore.errors import listed

_MANY_TOO_BRIEF = 0.1  # of the stretches on one treatment
_USUAL_WINDOW_DAYS = 3 * DAYS_A_MONTH  # stands in where there are no windows


def sentences_on_calendar(
    records: TreatmentRecords, options: CohortOptions, *, is_episodes: bool
) -> list[str]:
    """What a step is, and for how long a record was taken to count if nobody said."""
    zero = "the first treatment" if options.index is None else "the index"
    sentences = [
        f"Each step is {options.period}, counted from {zero}, "
        "and has the state that holds most of its observed days."
    ]
    n_unsaid = np.count_nonzero(np.isnan(records.lasts))
    if n_unsaid and options.lasts is None and not is_episodes:
        sentences.append(
            f"Records taken to count for {LASTS_IF_DATED} days, or until a different treatment: "
            f"{n_unsaid:,}. --lasts or a drug map says otherwise."
        )
    return sentences


def sentences_on_brief(spells: Spells, shown: Flags, end: Floats) -> list[str]:
    """The count of spells that are the state of no period. `end` is each patient's last day."""
    is_treated = (spells.state >= 0) & (spells.start <= end[spells.patient])
    n_treated = np.count_nonzero(is_treated)
    n_brief = np.count_nonzero(is_treated & ~shown)
    if not n_brief:
        return []
    sentence = (
        f"Stretches of treatment too brief to show in any step: {n_brief:,} of {n_treated:,}. "
        "Durations still count their days."
    )
    if n_brief > _MANY_TOO_BRIEF * n_treated:
        sentence += " A shorter --window would show more of them."
    return [sentence]


def sentences_on_windows(
    records: TreatmentRecords, options: CohortOptions, unused_days: Floats, *, is_episodes: bool
) -> list[str]:
    """Where the paper's windows mislead. `unused_days` follow each patient's last treatment."""
    window_days = _USUAL_WINDOW_DAYS if options.period is None else options.period.mean_days
    sentences = []
    long_acting = records.where(np.flatnonzero(records.lasts > window_days))
    own_days = np.fmax(long_acting.stop - long_acting.start, 1)
    is_cut_short = long_acting.lasts - own_days > window_days / 2
    if is_episodes:
        is_cut_short &= ~np.isnan(long_acting.stop)  # one with no stop runs on anyway
    if is_cut_short.any():
        names = records.names[np.unique(long_acting.treatment[is_cut_short])]
        n_patients = len(np.unique(long_acting.patient[is_cut_short]))
        sentences.append(
            f"Patients on a drug that acts for longer than a window: {n_patients:,}, on "
            f"{listed(names)}. Here a dose covers only its own days, so they seem untreated "
            "between doses. --calendar counts the lasting effect."
        )
    n_followed = np.count_nonzero(unused_days > window_days)
    if n_followed:
        sentences.append(
            f"Patients followed for over {options.period or '3 months'} after their last "
            f"treatment: {n_followed:,}. That time makes no step, so they seem to stay on it. "
            "--calendar shows it as untreated."
        )
    return sentences
