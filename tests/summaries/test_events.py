import numpy as np
import pytest

import mmmcore
from tests.support import upload


@pytest.fixture(scope="module")
def fit():
    """Followed for 731, 365 and 184 days, with 4, 0 and 1 relapses."""
    treatments = (
        "patient_id,drug,start,stop\na,A,2019-01-01,2019-07-01\na,B,2019-07-01,2020-01-01\n"
    )
    treatments += "b,A,2019-01-01,2020-01-01\nc,A,2020-07-01,2020-10-01\n"
    patients = "patient_id,site,follow_up_start,follow_up_end\n"
    patients += "a,x,2019-01-01,2020-12-31\nb,y,2019-01-01,2019-12-31\nc,x,2020-07-01,2020-12-31\n"
    events = "patient_id,date,kind,count\na,2019-12-31,relapse,3\na,2020-01-01,relapse,1\nc,2020-12-31,relapse,1\n"
    return mmmcore.fit(mmmcore.load_cohort(*map(upload, (treatments, patients, events))), 1)


def test_a_rate_and_its_interval_by_hand(fit):
    years, counts = np.array([731, 365, 184]) / 365.25, np.array([4, 0, 1])
    row, rate = mmmcore.event_rates(fit).iloc[0], 5 / years.sum()
    variance = 3 / 2 * ((counts - rate * years) ** 2).sum()
    assert row[["events", "person_years", "rate"]].tolist() == pytest.approx([5, years.sum(), rate])
    assert row["ci_high"] == pytest.approx(rate * np.exp(1.959964 * np.sqrt(variance) / 5))


def test_one_patients_many_events_widen_the_interval():
    treatments = "id,drug,date\n" + "".join(
        f"{i},A,2019-01-01\n{i},A,2019-12-31\n" for i in range(4)
    )
    cohort = mmmcore.load_cohort(
        upload(treatments), events=upload("id,date,kind,count\n0,2019-05-25,relapse,8\n")
    )
    row = mmmcore.event_rates(mmmcore.fit(cohort, 1)).iloc[0]
    assert row["ci_high"] / row["rate"] == pytest.approx(
        np.exp(1.959964 * np.sqrt(4 / 3 * (36 + 3 * 4)) / 8)
    )


@pytest.mark.parametrize(
    ("by", "years", "days", "events"),
    [
        ("calendar", [2019, 2020], [730, 550], [3, 2]),
        ("since_first_treatment", [1, 2], [915, 365], [5, 0]),
    ],
)
def test_person_years_are_split_between_years(fit, by, years, days, events):
    table = mmmcore.yearly_rates(fit, "relapse", by=by).query("cluster == 1")
    assert (table["year"].tolist(), table["events"].tolist()) == (years, events)
    assert (table["person_years"] * 365.25).tolist() == pytest.approx(days)


def test_a_subgroup_with_no_event(fit):
    row = mmmcore.event_rates(fit, subgroup={"site": ["y"]}).iloc[0]
    assert row[["rate", "ci_low", "ci_high"]].tolist() == pytest.approx(
        [0, 0, -np.log(0.025) * 365.25 / 365]
    )


def test_switches_a_year_and_months_on_treatment(fit):
    cell = mmmcore.characteristics(fit).set_index("variable").loc["Switches a year", "overall"]
    assert cell.startswith(f"{365.25 / (365 + 365 + 92):.2f}")
    row = mmmcore.time_on_treatment(fit).iloc[
        0
    ]  # on A: 92 days and censored, 181 and switched, 365 and censored
    assert (row["stays"], row["switched"], row["median"]) == (3, 1, pytest.approx(181 / 30.4375))
