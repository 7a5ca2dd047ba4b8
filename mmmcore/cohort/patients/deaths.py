"""Deaths that are written as a yes or a no, and how deaths bear on follow-up."""

import re

import numpy as np

from mmmcore.arrays import Flags, Floats
from mmmcore.errors import InputError
from mmmcore.tables.numbers import numeric_share
from mmmcore.tables.table import Column, name_key

_YES = r"(?i)1([.,]0+)?|(1\s*:\s*)?(y|yes|t|true|dead|died|death|deceased|expired|ja|oui|s[ií])"
_NO = r"(?i)0([.,]0+)?|(0\s*:\s*)?(n|no|f|false|alive|living|censored|nein|non)"
_SINGLE_DIGIT = r"\d([.,]0+)?"
_NAMES_A_TIME = r"date|day|week|month|year|time|dtc?$|dy$|^dod$"


def is_yes_or_no(column: Column) -> bool:
    """Whether a column of deaths says who died, and not when.

    Raises:
        InputError: It holds codes such as 1 and 2, of which either could mean death.
    """
    is_answer = column.values.str.fullmatch(_YES) | column.values.str.fullmatch(_NO)
    if not numeric_share(column):
        return bool(is_answer.any())
    if re.search(_NAMES_A_TIME, name_key(column.name)):
        return False
    is_digit = column.values.str.fullmatch(_SINGLE_DIGIT)
    is_longer_number = column.values.str.contains(r"\d\d") & ~is_answer
    if is_longer_number.any():
        return False
    is_other_code = is_digit & ~is_answer
    if is_other_code.any():
        place, value = column.first(is_other_code)
        raise InputError(
            f"{place}: whether {value} means death is unclear. "
            "Write 1 or yes for a death, and 0 or no for the others.",
            option="death",
        )
    return True


def read_yes_or_no(column: Column) -> tuple[Flags, list[str]]:
    """For each row whether it says yes, and a sentence if some say neither yes nor no."""
    is_yes = np.asarray(column.values.str.fullmatch(_YES))
    is_neither = ~is_yes & ~np.asarray(column.values.str.fullmatch(_NO))
    sentences = []
    if is_neither.any():
        _, value = column.first(is_neither)
        sentences.append(
            f"Patients whose death is neither a yes nor a no, such as {value}, and who count as "
            f"alive: {column.tally()[is_neither].sum():,}."
        )
    return column.spread(is_yes, False), sentences


def with_undated_deaths(
    death: Floats, is_yes: Flags, is_no: Flags, end: Floats, name: str
) -> tuple[Floats, list[str]]:
    """Times of death, completed from a yes or no in the column `name`, and sentences on that."""
    is_undated = is_yes & np.isnan(death)
    counts = {
        f"Patients with a yes in {name} but no time of death, who are taken to die on the last "
        "day of follow-up": is_undated & ~np.isnan(end),
        f"Patients with a yes in {name} but no time of death or end of follow-up, and so no "
        "death here": is_undated & np.isnan(end),
        f"Patients with a no in {name} but a time of death, which holds": (
            is_no & ~np.isnan(death)
        ),
    }
    sentences = [f"{text}: {flags.sum():,}." for text, flags in counts.items() if flags.any()]
    return np.where(is_undated, end, death), sentences or [f"{name} agrees with these deaths."]


def says_no(column: Column) -> Flags:
    """For each row, whether it says that the patient is alive. A blank says nothing."""
    return column.spread(np.asarray(column.values.str.fullmatch(_NO)), False)


def ended_at_death(start: Floats, end: Floats, death: Floats) -> tuple[Floats, list[str]]:
    """Each patient's last day of follow-up, and sentences on those whom a death affects."""
    counts = {
        "Patients whose follow-up was cut short at their death": death < end,
        "Patients with no stated end of follow-up, who are followed until their death": (
            np.isnan(end) & ~np.isnan(death)
        ),
        "Patients who died after their follow-up ended, which was not extended": death > end,
        "Patients who died before their follow-up started, and so have none": death < start,
    }
    sentences = [f"{text}: {flags.sum():,}." for text, flags in counts.items() if flags.any()]
    return np.fmin(end, death), sentences
