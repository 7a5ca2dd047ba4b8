import mmmcore
from tests.support import cohort_of, fit_at

STAY = [[1, 0], [0, 1]]
A_OR_B = mmmcore.Parameters(
    ("A", "B"), ("intercept",), [[1, 0], [0, 1]], [[[0.5, 0.5], [0.5, 0.5]], STAY], [[0], [0]]
)


def test_by_hand():
    cohort = cohort_of(
        ["ABA", "AA", "AB", "A", "B", "BB"],
        age=[20, 30, 70, None, 41, 43],
        sex=[*"FFMF", None, "M"],
    )
    table = mmmcore.characteristics(fit_at(cohort, A_OR_B)).set_index(
        ["variable", "level", "statistic"]
    )
    cells = {
        key: row[["cluster_1", "cluster_2", "overall"]].tolist() for key, row in table.iterrows()
    }
    assert cells["Patients", "", "n (%)"] == ["4 (66.7%)", "2 (33.3%)", "6 (100.0%)"]
    assert cells["age", "", "mean (SD)"] == ["40.0 (26.5)", "42.0 (1.4)", "40.8 (18.8)"]
    assert cells["age", "", "median [IQR]"] == [
        "30.0 [25.0, 50.0]",
        "42.0 [41.5, 42.5]",
        "41.0 [30.0, 43.0]",
    ]
    assert cells["age", "", "missing, n"] == ["1", "0", "1"]
    assert cells["sex", "F", "n (%)"] == ["3 (75.0%)", "0 (0.0%)", "3 (60.0%)"]
    assert cells["sex", "", "missing, n"] == ["0", "1", "1"]
    assert cells["Switches", "", "mean (SD)"][0] == "0.75 (0.96)"
