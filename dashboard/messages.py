"""The core's messages name flags of the command line. On a page they name its controls."""

import re

from dashboard.cohort_form.controls import for_the_page

# Advice that needs other words on a page. These are tried before the flags within them.
_PHRASES = {
    "--method ward": "Ward's tree",
    "--model distance": "“Groups of similar histories”",
    "--model history": "“The model with memory”",
    "Leave --method out for": "Under Advanced, set Grouping to",
    "Give --clusters a smaller number": "Under Advanced, ask for fewer clusters",
    "Give the same columns to --covariates": "A refit under “Choose another landmark” adds them",
    "more --searches": "more “Effort”, under Advanced on the Fit page,",
}
# The controls outside the Cohort page, which has its own list.
CONTROLS = {
    "--adjust": "Adjust for",
    "--bootstrap": "Resamples",
    "--clusters": "Number of clusters",
    "--common-steps": "Common steps",
    "--costs": "Costs",
    "--effort": "Effort",
    "--method": "Method",
    "--min-cell": "Hide counts under",
    "--outcome": "Outcome",
    "--reference-cluster": "Reference cluster",
    "--ridge": "Ridge penalty",
    "--searches": "Effort",
    "--seed": "Seed",
}
_WORDS = {**_PHRASES, **{flag: f"“{label}”" for flag, label in CONTROLS.items()}}
# A user's own text is quoted in a message, so it follows no space and is left as it is.
_ANY_OF_THEM = re.compile(rf"(?<![^\s(])(?:{'|'.join(map(re.escape, _WORDS))})(?![\w-])")


def naming_controls(message: object) -> str:
    """An error, warning or note, for somebody who has a page and no command line."""
    return for_the_page(_ANY_OF_THEM.sub(lambda found: _WORDS[found[0]], str(message)))
