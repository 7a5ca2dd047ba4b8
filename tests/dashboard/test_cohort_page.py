import pandas as pd
import pytest

from dashboard.cohort_form.clock import CHANGES
from dashboard.cohort_form.controls import LABELS, for_the_page
from dashboard.cohort_form.drug_map import edits_of_rows
from mmmcore.cohort.map_edits import Entry
from mmmcore.cohort.options import READING
from tests.dashboard.test_pages import App
from tests.support import joined

EPISODES = (
    "id,drug,family,start,stop\n"
    "1,A,X,2019-01-15,2019-02-15\n"
    "2,A,X,2019-01-15,2019-02-15\n"
    "2,B,Y,2019-02-15,2019-03-15\n"
    "3,C,Y,2019-01-15,2019-02-15\n"
)


@pytest.fixture
def app(monkeypatch):
    return App(monkeypatch)


def labels(app, kind):
    return [each.label for each in app.test.get(kind)]


def role(app, column):
    return app.widget("selectbox", f"Role of {column}")


def by_change(app):
    """Calendar steps would hide the order of treatments as brief as these."""
    app.widget("radio", "Kind of step").set_value(CHANGES).run()
    return app


def used(app):
    app.press("Use this cohort")
    assert app.errors() == []
    return joined(app.space.analysis.cohort)


def test_every_reading_option_has_a_label():
    assert set(READING) <= set(LABELS)


@pytest.mark.parametrize(
    ("message", "shown"),
    [
        ("Name it with --start, or --stop.", "Name it with “Date or start”, or “Stop”."),
        ("Give --layout dated.", "Give “Layout: Dated”."),
        ("Give --date-order dmy|mdy.", "Give “Order of dates: Day first or Month first”."),
        ("Use --step-columns FIRST:LAST.", "Use “Step columns”."),
        ("Check --drugs against it.", "Check “Drug classes” against it."),
        ("Found 'a--id' and '--id'.", "Found 'a--id' and '--id'."),
    ],
)
def test_messages_name_controls(message, shown):
    assert for_the_page(message) == shown


def test_the_role_above_a_column_mends_a_guess(app):
    app.drop("Treatments", EPISODES)
    shown = [role(app, name).value for name in ("id", "drug", "family", "start", "stop")]
    assert shown == ["id", "treatment", "", "start", "stop"]
    role(app, "family").set_value("treatment").run()
    assert role(app, "drug").value == ""
    assert "You chose it." in app.text
    assert used(by_change(app)) == {"1": "X", "2": "X|Y", "3": "Y"}


def test_a_stop_can_lose_its_role_and_have_it_back(app):
    app.drop("Treatments", EPISODES)
    role(app, "stop").set_value("").run()
    assert "one treatment on one day" in app.text
    assert "Day of the stop" not in labels(app, "selectbox")
    role(app, "stop").set_value("stop").run()
    assert "from its start to its end" in app.text
    assert "Day of the stop" in labels(app, "selectbox")


def test_a_wide_tables_step_can_be_dropped(app):
    app.drop("Treatments", "id,step_1,step_2,step_3\n1,A,B,C\n2,B,C,A\n")
    role(app, "step_3").set_value("").run()
    assert used(app) == {"1": "A|B", "2": "B|C"}


def test_a_question_is_answered_by_a_button(app):
    rows = "1,A,2019-01-15,2019-06-15\n1,B,2019-02-15,2019-05-15\n"
    app.drop("Treatments", f"id,drug,one,two\n{rows}")
    assert "--" not in app.errors()[0]
    assert "Date or start" in app.errors()[0]
    assert "A candidate." in app.text
    app.press("two")
    assert used(by_change(app)) == {"1": "B|A"}


def test_the_order_of_dates_is_asked_before_the_button_is_pressed(app):
    app.drop("Treatments", "id,drug,date\n2,A,01/02/2019\n2,B,02/01/2019\n")
    app.press("Day first")
    assert used(by_change(app)) == {"2": "B|A"}


def test_stepping_through_patients_starts_at_one_who_switches(app):
    app.drop("Treatments", EPISODES)
    label = "One patient's rows, and what they became"
    assert app.widget("text_input", label).value == "2"
    assert "<td class=pathmix-short>B</td>" in app.text
    app.press("Next patient")
    assert "<td class=pathmix-short>C</td>" in app.text
    assert '"name":"C"' in app.test.get("plotly_chart")[0].proto.spec
    app.widget("text_input", label).set_value("9").run()
    assert "This is still 3" in app.text
    assert app.space.analysis is None


def test_controls_show_only_where_they_can_matter(app):
    app.drop("Treatments", EPISODES)
    unwanted = {"Unit of time", "Dates count from", "Death", "End of follow-up"}
    assert unwanted.isdisjoint(labels(app, "selectbox"))
    app.drop("Treatments", "id,drug,start_day,stop_day\n1,A,0,30\n1,B,40,90\n")
    app.drop("Patients (optional)", "id,gone,last\n1,0,400\n")
    assert unwanted <= set(labels(app, "selectbox"))


def test_too_much_other_leads_to_grouping(app):
    rows = "".join(f"{i},Drug {i}\n" for i in range(40) for _ in range(2))
    app.drop("Treatments", f"id,drug\n{rows}")
    assert "holds 28" in app.test.warning[0].value  # 11 of 40 names
    app.press("Group the drugs")
    picker = app.widget("multiselect", "Names to group (with their records)")
    assert picker.options[0] == "Drug 0 (2)"
    picker.set_value([f"Drug {i}" for i in range(20)])
    app.widget("text_input", "Their class").set_value("Early")
    app.test.session_state["drug editor"] = True
    app.press("Group them")
    assert not app.test.warning
    sequences = used(app)
    assert (sequences["19"], sequences["20"]) == ("Early|Early", "Drug 20|Drug 20")


def test_rows_of_the_whole_map_become_edits():
    table = pd.DataFrame({"name": ["a", "b", "c"], "class": "X", "lasts": [7, None, 9]})
    changes = {
        "edited_rows": {0: {"name": "z"}, 1: {"lasts": 30}},
        "deleted_rows": [2],
        "added_rows": [{"name": " C09* ", "class": "RAS"}, {}],
    }
    assert edits_of_rows(table, changes) == {
        "a": None,
        "z": Entry("X", 7),
        "b": Entry("X", 30),
        "c": None,
        "C09*": Entry("RAS"),
    }


def test_one_click_fills_blank_treatments_from_their_type(app):
    rows = "".join(
        f"{i},Taxol,Chemotherapy,2019-01-15\n{i},,Radiation,2019-06-15\n" for i in range(9)
    )
    app.drop("Treatments", f"id,drug,treatment_type,date\n{rows}")
    assert len(by_change(app).test.warning) == 1
    assert "blank in 9 of 18 rows" in app.test.warning[0].value
    app.press("Use it for the blanks")
    assert role(app, "treatment_type").value == "treatment_fallback"
    assert used(app)["0"] == "Taxol|Radiation"
