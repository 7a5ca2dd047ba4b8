"""FHIR bulk exports. All values are made up."""

import gzip
import json
import shutil

import pytest

import mmmcore
from mmmcore.cohort.recognition.fhir import fhir_treatments, find_resources
from mmmcore.tables import limits
from mmmcore.tables.sources import Reader
from tests.support import joined, upload


def lines(*resources):
    return "".join(json.dumps(resource) + "\n" for resource in resources).encode()


def record(kind, subject, **fields):
    return {"resourceType": f"Medication{kind}", "subject": {"reference": subject}, **fields}


def named(text):
    return {"medicationCodeableConcept": {"text": text}}


PATIENTS = [
    {"resourceType": "Patient", "id": "b", "gender": "male", "birthDate": "1980-02-03"},
    {"resourceType": "Patient", "id": "a", "gender": "female", "birthDate": "1990-04-05", "deceasedDateTime": "2021-01-01T10:00:00Z"},
]  # fmt: skip
MEDICATIONS = [{"resourceType": "Medication", "id": "m", "code": {"coding": [{"code": "1"}, {"display": "Cedrol"}]}}]  # fmt: skip
REQUESTS = [
    record("Request", "Patient/a", authoredOn="2019-06-17T23:00:00-05:00", medicationCodeableConcept={"coding": [{"code": "2", "display": "Borine"}]}),
    record("Request", "urn:uuid:a", authoredOn="2019-01-14", status="stopped", **named("Alvane")),
    record("Request", "https://example.org/Patient/b/_history/2", authoredOn="2019-02-18", medicationReference={"reference": "Medication/m"}),
    record("Request", "Patient/b", authoredOn="2019-09-16", medicationReference={"reference": "#c"}, contained=[{"id": "x", "code": {"text": "Wrong"}}, {"id": "c", "code": {"text": "Alvane"}}]),
]  # fmt: skip


@pytest.mark.parametrize("form", ["folder", "zip", "one file", "gzip"])
def test_an_export_just_works(tmp_path, form):
    folder = tmp_path / "export"
    folder.mkdir()
    files = {
        "Patient.000.ndjson": lines(*PATIENTS),
        "Medication.ndjson": lines(*MEDICATIONS),
        "1.MedicationRequest.ndjson": lines(*REQUESTS[:1]),
        "2.MedicationRequest.ndjson.gz": gzip.compress(lines(*REQUESTS[1:])),
        "MedicationDispense.ndjson": b"",
        "Observation.ndjson": b"{never read",
        "manifest.json": b"{}",
    }
    for name, data in files.items():
        (folder / name).write_bytes(data)
    everything = lines(*REQUESTS, *PATIENTS, *MEDICATIONS)
    source = {
        "folder": folder,
        "zip": shutil.make_archive(tmp_path / "all", "zip", tmp_path, "export"),
        "one file": upload(everything),
        "gzip": upload(gzip.compress(everything)),
    }[form]
    cohort = mmmcore.load_cohort(source, window=None)
    assert joined(cohort) == {"Patient/a": "Alvane|Borine", "Patient/b": "Cedrol|Alvane"}
    assert cohort.patients["gender"].to_dict() == {"Patient/a": "female", "Patient/b": "male"}


def test_patients_may_come_in_a_file_of_their_own():
    cohort = mmmcore.load_cohort(upload(lines(*REQUESTS, *MEDICATIONS)), upload(lines(*PATIENTS)))
    assert cohort.patients["gender"].to_dict() == {"Patient/a": "female", "Patient/b": "male"}


def test_periods_supplies_doses_and_plans():
    data = lines(
        record("Statement", "Patient/a", effectivePeriod={"start": "2019-01-01", "end": "2019-03-01"}, dateAsserted="2020-01-01", status="completed", **named("A")),
        record("Dispense", "Patient/a", whenHandedOver="2019-04-01", daysSupply={"value": 30, "unit": "Days"}, **named("B")),
        record("Request", "Patient/a", authoredOn="2019-05-01", dispenseRequest={"expectedSupplyDuration": {"value": 2, "code": "wk"}}, doNotPerform=True, **named("C")),
        record("Administration", "Patient/a", effectiveDateTime="2019-06-01", medication={"concept": {"text": "D"}}),
    )  # fmt: skip
    resources = find_resources(Reader().open(upload(data), "t"))
    frame = fhir_treatments(resources, None).cells.to_pandas().fillna("-")
    assert frame.to_numpy().tolist() == [
        ["Patient/a", "A", "2019-01-01", "2019-03-01", "-", "completed"],
        ["Patient/a", "B", "2019-04-01", "-", "30", "-"],
        ["Patient/a", "C", "2019-05-01", "-", "14", "not-taken"],
        ["Patient/a", "D", "2019-06-01", "2019-06-01", "-", "-"],
    ]
    assert fhir_treatments(resources, "MedicationDispense").rows.tolist() == [2]


@pytest.mark.parametrize(
    ("data", "words"),
    [
        (lines(*REQUESTS)[:-20], "row 4 is not a whole JSON object"),
        (lines(*PATIENTS), "no FHIR record of a medication"),
    ],
)
def test_exports_that_are_refused(data, words):
    with pytest.raises(mmmcore.InputError, match=words):
        mmmcore.load_cohort(upload(data))


@pytest.mark.parametrize("limit", ["MAX_ROWS", "MAX_COLUMNS"])
def test_the_limits_hold(monkeypatch, limit):
    monkeypatch.setattr(limits, limit, 3)
    with pytest.raises(mmmcore.InputError, match="the limit is 3"):
        mmmcore.load_cohort(upload(lines(*REQUESTS)))
