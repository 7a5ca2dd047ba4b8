"""The two questions, and the models that answer them, in a clinician's words."""

from dataclasses import dataclass

from mmmcore.models.settings import FitKey

SWITCHING = "Who switches in a similar way?"
TREATMENTS = "Who took similar treatments, at similar times?"
ANSWERS = {
    SWITCHING: "Finds kinds of patient, if there are any, and can forecast what comes next.",
    TREATMENTS: "Describes the cohort, as most pathway studies do.",
}


@dataclass(frozen=True)
class Model:
    """How the page presents a family."""

    title: str
    question: str
    about: str


MODELS = {
    "history": Model(
        title="The model with memory",
        question=SWITCHING,
        about="What comes next depends on the treatment, the time on it, the one before, "
        "and each patient's own pace.",
    ),
    "chain": Model(
        title="The paper's chain (Das et al. 2023)",
        question=SWITCHING,
        about="What comes next depends on the current treatment alone.",
    ),
    "distance": Model(
        title="Groups of similar histories",
        question=TREATMENTS,
        about="Two patients are alike if few changes turn one's history into the other's "
        "(optimal matching).",
    ),
}


def choices_of(key: FitKey) -> str:
    """A fit's label without its family, as in "3 clusters, ridge 1"."""
    return str(key).partition(", ")[2]


def title_of(family: str) -> str:
    return MODELS[family].title if family in MODELS else family.capitalize()
