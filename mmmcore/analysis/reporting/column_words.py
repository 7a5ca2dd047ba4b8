"""Columns and outcomes as a reader meets them: under the user's labels, or else the defaults."""

from collections.abc import Iterable, Mapping

from mmmcore.outcomes.result import Outcome
from mmmcore.summaries.labels import default_label
from mmmcore.summaries.odds import within_a_sentence
from mmmcore.wording import in_words


def column_in_words(column: str, labels: Mapping[str, str]) -> str:
    """For the middle of a sentence. `labels` are `Analysis.column_labels`."""
    return within_a_sentence(labels.get(column) or default_label(column), column)


def columns_in_words(columns: Iterable[str], labels: Mapping[str, str]) -> str:
    """Such as "age at diagnosis and baseline EDSS"."""
    return in_words([column_in_words(column, labels) for column in columns])


def outcome_label(result: Outcome, labels: Mapping[str, str]) -> str:
    """An outcome that was given as "STATUS:TIME" goes by the label of its status column."""
    status, _, time = result.outcome.partition(":")
    if time and status.strip().casefold() == result.label.casefold():
        return labels.get(result.label) or default_label(result.label)
    return result.label
