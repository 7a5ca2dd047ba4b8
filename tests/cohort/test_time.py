"""Day counts, serial, shifted and partial dates, stops and statuses. All values are made up."""

import numpy as np
import pandas as pd
import pytest
from babel.dates import format_date

import mmmcore
from mmmcore import figures
from mmmcore.errors import InputError
from mmmcore.summaries.events import rates_by_year
from mmmcore.tables.date_clock import Clock
from mmmcore.tables.dates import as_dates, read_dates
from mmmcore.tables.table import Column
from tests.support import joined, outside, upload


def column(*values, name="when", stored_origin=None):
    positions = np.arange(len(values))
    texts = pd.Index(values, dtype="str")
    return Column("t.csv", name, positions, texts, positions + 2, date_origin=stored_origin)


def dates(*values, stored_origin=None, **clock):
    (read,), _ = Clock(**clock).set_by([column(*values, stored_origin=stored_origin)], ",")
    return as_dates(read.days).astype("datetime64[D]").astype(str).tolist()


def load(rows, header="patient_id,drug,start,stop", patients=None, **options):
    text = "\n".join([header, *rows.split()]) + "\n"
    options = {"window": None, **options}
    return mmmcore.load_cohort(upload(text), patients and upload(patients, "p.csv"), **options)


def load_counts(rows, **options):
    return load(rows, start="start", stop="stop", **{"time_unit": "days", **options})


@pytest.mark.parametrize(
    ("written", "meant"),
    [
        ("2013", "2013-01-01"),
        ("UN UNK 2019", "2019-01-01"),
        ("UN-MAR-2019", "2019-03-01"),
        ("UNMAR2019", "2019-03-01"),
        ("05 UNK 2019", "2019-01-01"),
        ("2019---05", "2019-01-01"),
        ("2019-UN-05", "2019-01-01"),
        ("2019-03-XX", "2019-03-01"),
        ("00/03/2019", "2019-03-01"),
        ("20190000", "2019-01-01"),
        ("0000-00-00", "NaT"),
        ("2099-12-31", "NaT"),
        ("9999-99-99", "NaT"),
    ],
)
def test_partial_dates_and_placeholders(written, meant):
    assert dates(written) == [meant]


@pytest.mark.parametrize("language", "pl hr cs ru fi tr el pt ca hu lt ko vi ar hi he sv".split())
def test_month_names_in_other_languages(language):
    days = pd.date_range("2019-01-15", periods=12, freq="30D").date
    written = [format_date(day, "long", locale=language) for day in days]
    assert dates(*written) == [str(day) for day in days]


def test_a_month_that_languages_dispute_is_refused():
    with pytest.raises(InputError, match="differs from one language"):
        dates("3 listopada 2019")


def test_serial_numbers_follow_the_format_or_the_only_plausible_reading():
    assert dates("43480") == ["2019-01-15"]
    last_month = np.datetime64("today") - 30
    assert dates(str((last_month - np.datetime64("1960-01-01")).astype(int))) == [str(last_month)]
    assert dates("21564", stored_origin="1899-12-30") == ["1959-01-14"]
    assert dates("21564", "366", "-1", stored_origin="1960-01-01") == [
        "2019-01-15",
        "1961-01-01",
        "1959-12-31",
    ]
    assert dates("17911", date_origin="1970") == ["2019-01-15"]
    assert dates("31", date_origin="2000-01-01") == ["2000-02-01"]
    with pytest.raises(InputError, match="--date-origin"):
        read_dates([column("21564")], None)  # a birth in 1959, or a visit in 2019


def test_counts_that_r_or_sas_could_have_written_are_a_question():
    rows = "1,A,17911,17950 1,B,18000,18100"
    with pytest.raises(InputError, match=r"Stata\) makes it 2009-01-14.*R\) makes it 2019-01-15"):
        load(rows)
    ledger = str(load(rows, date_origin="1970").ledger)
    assert "from 1970-01-01, and so run from 2019-01-15 to 2019-04-14" in " ".join(ledger.split())
    with pytest.raises(InputError, match="is not a date"):
        dates("17.911", date_origin="1970")


@pytest.mark.parametrize("separator", ["\t", ",", ";"])
@pytest.mark.parametrize("options", [{"start": "day", "time_unit": "days"}, {"step": "day"}, {}])
def test_a_point_that_may_group_thousands_of_days_is_a_question(separator, options):
    text = "patient_id,drug,day\n1,B,1.410\n1,A,20\n".replace(",", separator)
    with pytest.raises(InputError, match="--decimal"):
        mmmcore.load_cohort(upload(text), **options)
    assert joined(mmmcore.load_cohort(upload(text), decimal="comma", **options)) == {"1": "A|B"}
    assert joined(mmmcore.load_cohort(upload(text), decimal="point", **options)) == {"1": "B|A"}


def test_a_point_is_decimal_where_other_values_or_a_lifetime_show_it():
    (days,) = Clock(unit="days").read([column("1.410", "20.5")], "\t")
    (years,) = Clock(unit="years").read([column("1.410", "2")], "\t")
    assert days.days.tolist() == [1, 20]
    assert years.days.tolist() == [516, 731]


def test_the_ledger_counts_combinations_and_orders_that_rest_on_a_year_alone():
    cohort = load(
        "1,A,2013, 1,B,2013, 2,A,2013, 2,B,2014, 3,A,2013, 3,A,2013, "
        "4,A,2013-03-15, 4,B,2013-03-15, 5,B,2013-06-15, 5,A,2013,"
    )
    assert joined(cohort) == {"1": "A + B", "2": "A|B", "3": "A", "4": "A + B", "5": "A|B"}
    ledger = " ".join(str(cohort.ledger).split())
    assert "only the month or year of a start is known: 1." in ledger
    assert "before another that starts in that period: 1." in ledger


def test_future_years_are_dates_only_in_a_shifted_file():
    shifted = ["2163-02-14", "2214-07-03", "2150-12-31"]
    assert dates(*shifted, "2099-12-31", "9999-12-31") == [*shifted, "NaT", "NaT"]
    ordinary = [f"2019-03-{day}" for day in range(10, 16)]
    assert dates(*ordinary, "2109-03-14") == [*ordinary, "NaT"]
    cohort = load("1,A,2290-01-15,2290-05-01 1,B,2290-05-01,2290-06-01 2,B,2110-03-03,", window=3)
    assert joined(cohort) == {"1": "A|A|B", "2": "B"}


def test_a_window_of_counted_days_is_a_quarter_of_365_and_a_quarter():
    cohort = load_counts("1,A,-10,82 2,A,-10,83 3,A,0,366 4,A,0,367", window=3)
    assert cohort.relative_time and cohort.lengths.tolist() == [1, 2, 4, 5]
    assert cohort.history("2")["from"].tolist() == ["day -10", "day 82"]
    assert list(figures.timeline_plot(cohort, "2").data[0].x[:2]) == [-10, 83]


@pytest.mark.parametrize(("stop_day", "n_steps"), [("excluded", 6), ("included", 7)])
def test_counted_months_fill_whole_windows_from_any_start(stop_day, n_steps):
    rows = " ".join(f"p{month},A,{month},{month + 6}" for month in range(-20, 20))
    cohort = load_counts(rows, time_unit="months", window=1, stop_day=stop_day)
    assert set(cohort.lengths) == {n_steps}


def test_other_tables_are_read_on_the_same_clock():
    clock = Clock(unit="days")
    months, days = clock.read([column("12", name="OS_MONTHS"), column("-3", "99999")])
    assert months.days.tolist() == [366]
    np.testing.assert_array_equal(days.days, [-3, np.nan])
    with pytest.raises(InputError, match="not a count of days"):
        clock.read([column("2019-01-15")])


def test_yearly_rates_of_counted_time_run_from_time_zero():
    cohort = mmmcore.load_cohort(
        upload("patient_id,drug,start,stop\n1,A,-30,400\n2,B,0,500\n"),
        events=upload(
            "patient_id,date,kind\n1,-5,Relapse\n2,365,Relapse\n2,366,Relapse\n", "e.csv"
        ),
        start="start",
        stop="stop",
        time_unit="days",
    )
    table = rates_by_year(cohort, np.ones((2, 2)), "Relapse", "calendar")
    assert table.groupby("year")["events"].first().to_dict() == {0: 1, 1: 1, 2: 1}
    assert figures.rate_plot(table).layout.xaxis.title.text == "Year since time zero"


def test_counted_time_has_no_date_to_start_from():
    with pytest.raises(InputError, match="own zero, so --start-from"):
        load_counts("1,A,0,10", start_from="2010-01-01")


def test_ongoing_outlasts_an_add_on_however_brief_and_a_missing_stop_does_not():
    cohort = load_counts(
        "1,A,0,ongoing 1,B,100,110 1,C,200,ongoing 2,A,0, 2,B,100,110 2,C,200,ongoing"
    )
    assert joined(cohort) == {"1": "A|A + B|A|A + C", "2": "A|B|C"}
    assert "marked as ongoing: 3." in str(cohort.ledger)
    assert "no stop date: 1." in str(cohort.ledger)


def test_ongoing_runs_through_the_end_of_follow_up():
    patients = "patient_id,follow_up_end\n1,2019-12-31\n"
    cohort = load("1,A,2019-01-15,ongoing 1,B,2019-03-15,2019-05-15", patients=patients)
    assert joined(cohort) == {"1": "A|A + B|A"}
    assert cohort.spells["stop"].iloc[-1] == pd.Timestamp("2020-01-01")


def test_supplies_show_that_a_stop_is_covered_unless_the_option_says_otherwise():
    rows = "1,A,2019-01-01,2019-06-29,180 1,B,2019-03-01,2019-03-30,30"
    header = "patient_id,drug,start,stop,days_supply"
    assert joined(load(rows, header)) == {"1": "A|A + B|A"}
    assert joined(load(rows, header, stop_day="excluded")) == {"1": "A|B|A"}


def test_a_reversal_cancels_one_fill_of_its_own_amount():
    cohort = load(
        "1,A,2019-01-14,30 1,B,2019-03-18,-30 1,B,2019-03-18,30 "
        "2,B,2019-03-18,30 2,B,2019-03-18,30 2,B,2019-03-20,-30 "
        "3,B,2019-03-18,90 3,B,2019-03-18,-30 4,B,2019-03-18,-30",
        "patient_id,drug,fill_date,days_supply",
    )
    assert joined(cohort) == {"1": "A", "2": "B", "3": "B", "4": "B"}
    assert cohort.ledger.set_aside["row"].tolist() == [3, 4, 6, 7]
    assert "no fill to cancel, which stay as records: 2." in str(cohort.ledger)


def test_trial_episodes_in_days_give_the_windows_that_their_days_touch():
    path = outside("ctn0094/episodes_days.csv")
    cohort = mmmcore.load_cohort(
        path, start="start_day", stop="stop_day", time_unit="days", window=1, gap_days=0
    )
    rows = pd.read_csv(path, dtype={"patient_id": str})
    rows["day"] = [range(*ends) for ends in zip(rows["start_day"], rows["stop_day"], strict=True)]
    days = rows.explode("day").astype({"day": int})
    since_first = days["day"] - days.groupby("patient_id")["day"].transform("min")
    windows = (since_first // (365.25 / 12)).groupby(days["patient_id"]).nunique()
    assert dict(zip(cohort.ids, cohort.lengths, strict=True)) == windows.to_dict()


@pytest.mark.parametrize(
    ("name", "goes_on", "ended"),
    [("status", "Ongoing", "Completed"), ("status", "active", "stopped"), ("ongoing", "Y", "N")],
)
def test_a_status_column_says_what_goes_on(name, goes_on, ended):
    rows = f"1,A,0,,{goes_on} 1,B,100,200,{ended} 2,A,0,,{ended} 2,B,100,200,{ended}"
    cohort = load(rows, f"patient_id,drug,start_day,stop_day,{name}")
    assert joined(cohort) == {"1": "A|A + B|A", "2": "A|B"}


@pytest.mark.parametrize(
    ("name", "void", "taken", "options"),
    [
        ("status", "Cancelled", "completed", {}),
        ("order_status", "entered-in-error", "completed", {}),
        ("given", "No", "Yes", {"status": "given"}),
        ("remark", "not_given", "fine", {"status": "remark"}),
    ],
)
def test_a_status_column_sets_aside_what_was_never_taken(name, void, taken, options):
    rows = f"1,A,2019-01-15,{taken} 1,B,2019-02-15,{void} 1,C,2019-03-15,{taken}"
    cohort = load(rows, f"patient_id,drug,date,{name}", **options)
    assert joined(cohort) == {"1": "A|C"}
    assert cohort.ledger.set_aside["row"].tolist() == [3]


def test_a_type_column_is_offered_for_blank_treatments_and_used_only_if_asked():
    rows = "1,A,Chemotherapy,0,50 1,,Radiation,50,90 1,,,90,95 2,B,Hormone,0,50"
    header = "patient_id,drug,treatment_type,start_day,stop_day"
    unaided = load(rows, header, treatment="drug")
    assert joined(unaided) == {"1": "A", "2": "B"}
    assert "1. To use them, give --treatment-fallback treatment_type." in str(unaided.ledger)
    filled = load(rows, header, treatment_fallback="treatment_type")
    assert joined(filled) == {"1": "A|Radiation", "2": "B"}
    assert filled.ledger.set_aside["row"].tolist() == [4]


def test_new_patients_are_placed_by_their_day_counts():
    header = "patient_id,drug,start_day,stop_day"
    stay = [f"s{each},A,-20,700" for each in range(12)]
    switch = [f"w{each},B,100,700 w{each},A,-20,100" for each in range(12)]
    fit = mmmcore.fit(load(" ".join(stay + switch), header, window=3), 2, method="em", searches=2)
    in_days = f"{header}\nn1,B,1100,1700\nn1,A,980,1100\nn2,A,5,725\n"
    in_dates = (
        "patient_id,drug,start,stop\nn1,B,2019-05-15,2021-01-04\nn1,A,2019-01-15,2019-05-15\n"
        "n2,A,2019-01-15,2021-01-04\n"
    )
    old = mmmcore.assign(fit, upload("\n".join([header, *" ".join(stay + switch).split()])))
    expected = old.set_index("patient_id").loc[["w0", "s0"], "p_1"].tolist()
    assert abs(expected[0] - expected[1]) > 0.5
    for text in (in_days, in_dates):
        placed = mmmcore.assign(fit, upload(text))
        assert placed["p_1"].tolist() == pytest.approx(expected)
