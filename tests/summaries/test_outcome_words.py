from dataclasses import replace

import numpy as np
import pandas as pd

from mmmcore.outcomes.result import Outcome
from mmmcore.summaries.outcome_words import (
    cluster_sentences,
    difference_in_words,
    proportional_hazards_in_words,
)

# A quarter of cluster 1 is still at risk at 2 years and not at 3. Cluster 2 is small, 3 empty.
RESULT = Outcome(
    outcome="Relapse",
    label="Relapse",
    landmark=12,
    kind="survival",
    reference=1,
    adjust=(),
    curves=pd.DataFrame(
        [
            (1, 0, 200, 1, np.nan, np.nan),
            (1, 2, 150, 0.712, 0.64, 0.77),
            (1, 2.5, 60, 0.5, 0.4, 0.6),
            (1, 4, 49, 0.4, 0.3, 0.5),
            (2, 0, 12, 1, np.nan, np.nan),
            (2, 3, 4, 0.5, 0.1, 0.9),
        ],
        columns=["cluster", "years", "at_risk", "estimate", "ci_low", "ci_high"],
    ),
    restricted_means=pd.DataFrame({"cluster": [1, 2, 3]}),
    hazard_ratios=pd.DataFrame(),
    proportional_hazards=pd.DataFrame(
        [(False, "cluster", 0.4), (True, "age", 0.01), (True, "cluster", 0.0002)],
        columns=["adjusted", "term", "p_value"],
    ),
    rate_ratios=None,
    notes=(),
    warnings=(),
)


def test_a_sentence_reads_the_curve_at_a_round_time_that_enough_patients_reach():
    assert cluster_sentences(RESULT) == {
        1: "Of 100 patients, 71 were free of relapse 2 years after the landmark "
        "(95% interval 64 to 77).",
        2: "Too few to say: 4 patients still at risk 2 years after the landmark.",
        3: "Nobody here was at risk after the landmark.",
    }
    assert (
        "71 had relapse within 2 years" in cluster_sentences(replace(RESULT, kind="incidence"))[1]
    )
    assert "71 were alive" in cluster_sentences(replace(RESULT, outcome="death", label="Death"))[1]


def test_the_check_of_proportional_hazards_speaks_of_the_clusters_alone():
    crude, adjusted = proportional_hazards_in_words(RESULT)
    assert "no clear sign" in crude and "p = 0.4" in crude
    assert "adjusted ratios change (p < 0.001)" in adjusted


def test_only_intervals_to_one_side_of_one_are_called_a_difference():
    ratios = pd.DataFrame(
        [
            (2, False, 1.1, 3.0),
            (3, False, 0.2, 0.9),
            (2, True, 0.9, 3.0),
            (3, True, np.nan, np.nan),
        ],
        columns=["cluster", "adjusted", "ci_low", "ci_high"],
    ).assign(method="assigned", log_se=0.2)
    crude = replace(RESULT, hazard_ratios=ratios)
    assert difference_in_words(crude, "ABC").startswith(
        "Against 'A', relapse comes sooner in 'B', and later in 'C'."
    )
    assert difference_in_words(replace(crude, adjust=("age",)), "ABC").startswith(
        "After adjustment, against 'A', no hazard ratio shows a clear difference"
    )
