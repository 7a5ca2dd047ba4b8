import pytest

from mmmcore.analysis.reporting.display import percent


@pytest.mark.parametrize(
    ("patients", "text"),
    [(0, "0%"), (1, "<1%"), (2, "1%"), (74, "37%"), (198, "99%"), (199, ">99%"), (200, "100%")],
)
def test_a_share_of_200_patients_is_never_rounded_to_nobody_or_everybody(patients, text):
    assert percent(patients / 200) == text
