"""The verdict on the fit on show: one line, which opens to give its reasons."""

import html
import re

import streamlit as st

from dashboard import session
from dashboard.messages import naming_controls
from mmmcore import Analysis
from mmmcore.analysis.reporting.display import verdict_colour
from mmmcore.evidence.verdict import CAUTION, FAILED, NOT_CHECKED, PASSED, Verdict
from mmmcore.models.fitted import Fitted
from mmmcore.models.settings import clusters_in_words
from mmmcore.models.typology import TypologyFit

# For each level, the status of the findings that set it, and what the reader should make of it.
_GISTS = {
    "well supported": (PASSED, "This result passed {count} checks."),
    "tentative": (CAUTION, "Read it with care: {count} checks left a doubt."),
    "not supported": (FAILED, "Do not rely on it: it failed {count} checks."),
    "not checked": (NOT_CHECKED, "Do not rely on it yet: {count} checks still to run."),
}


def show_verdict(analysis: Analysis) -> None:
    """For the top of a page of results."""
    verdict = analysis.verdict
    reasons = [_reasons(verdict), *verdict.cautions]
    details = "".join(f"<p>{html.escape(_without_figures(each))}</p>" for each in reasons)
    colour = verdict_colour(verdict.level)
    st.html(
        f'<details class="pathmix-verdict" style="--colour: {colour}"><summary>'
        f"{_heading(analysis.fit, verdict.level)} "
        f'<span class="pathmix-gist">{_gist(verdict)}</span> <u>Why?</u></summary>{details}'
        "<p>Every check, with its figures, is under “How sure?” on the Fit page.</p></details>"
    )


def show_verdict_in_full(analysis: Analysis) -> str:
    """For the Fit page. Returns the reasons that it showed."""
    verdict = analysis.verdict
    reasons = [_without_figures(_reasons(verdict))]
    if verdict.level == "not checked":
        reasons.extend(map(naming_controls, verdict.cautions))
    why = " ".join(reasons)
    st.html(verdict_markup(analysis.fit, verdict.level, why))
    return why


def verdict_markup(fit: Fitted, level: str, why: str) -> str:
    return (
        f'<div class="pathmix-verdict" style="--colour: {verdict_colour(level)}">'
        f"{_heading(fit, level)} {html.escape(why)}</div>"
    )


def _reasons(verdict: Verdict) -> str:
    if verdict.level == "not checked" and session.may_analyse():
        return f"{verdict.why} Check them under 'How sure?' on the Fit page."
    return verdict.why


def _without_figures(text: str) -> str:
    return naming_controls(re.sub(r" \([^()]*\)", "", text))


def _gist(verdict: Verdict) -> str:
    status, sentence = _GISTS[verdict.level]
    n_decisive = sum(each.status == status for each in verdict.findings)
    return sentence.format(count=f"{n_decisive} of {len(verdict.findings)}")


def _heading(fit: Fitted, level: str) -> str:
    clusters = clusters_in_words(fit.n_clusters).capitalize()
    if isinstance(fit, TypologyFit):
        clusters += ", as a description"
    return f"<strong>{clusters}: {level}.</strong>"
