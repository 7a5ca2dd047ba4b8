"""A typology in words: its central histories, and how patients came to be in its groups."""

from itertools import groupby

from mmmcore.errors import counted
from mmmcore.models.typology import TypologyFit
from mmmcore.summaries.clock import steps_in_words


def medoid_stays(fit: TypologyFit, cluster: int) -> list[tuple[str | None, int]]:
    """The central history of a cluster, counted from 1, over the common horizon.

    Each stay is a treatment, or None for missing steps, and its number of steps.
    It is one patient's history, and so belongs in no report.
    """
    cohort = fit.cohort
    patient = fit.medoids[cluster - 1]
    steps = cohort.steps[cohort.offsets[patient] : cohort.offsets[patient + 1]].tolist()
    steps += [steps[-1]] * (fit.n_steps - len(steps))  # only the dead form groups and end early
    return [
        (cohort.states[state] if state >= 0 else None, len(list(run)))
        for state, run in groupby(steps[: fit.n_steps])
    ]


def how_formed(fit: TypologyFit) -> str:
    """Who formed the groups, over what time, and who was placed afterwards."""
    n_formed = int(fit.formed.sum())
    n_placed = fit.cohort.n_patients - n_formed
    span = _span(fit, fit.n_steps)
    if not n_placed:
        return f"The groups compare the first {span} of all {n_formed:,} patients."
    return (
        f"The groups compare the first {span} of the {n_formed:,} patients whose history is known "
        f"that far. {counted(n_placed, 'other')} joined the nearest group afterwards."
    )


def how_placed(fit: TypologyFit, patient: int) -> str:
    """How the patient at this position came to be in their group."""
    horizon = _span(fit, fit.n_steps)
    if fit.formed[patient]:
        text = f"Grouped by the first {horizon} of this history."
    else:
        own = _span(fit, int(fit.cohort.lengths[patient]))
        text = f"Placed afterwards: this history covers {own}, and the groups compare {horizon}."
    if fit.tied[patient]:
        text += " Another group is just as near, so this one says little about the patient."
    return text


def how_firm(fit: TypologyFit, cluster: int) -> str:
    """The members of a cluster who did not form it, or might as well be in another. Or nothing."""
    members = fit.clusters == cluster
    sentences = []
    if n_placed := (members & ~fit.formed).sum():
        sentences.append(f"{n_placed:,} of them joined afterwards.")
    if n_tied := (members & fit.tied).sum():
        sentences.append(f"For {n_tied:,}, another group is just as near.")
    return " ".join(sentences)


def _span(fit: TypologyFit, n_steps: int) -> str:
    period = fit.cohort.period
    return counted(n_steps, "step") if period is None else steps_in_words(period, n_steps)
