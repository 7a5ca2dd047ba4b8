"""What columns are usually called."""

import re

from mmmcore.tables.table import Table, name_key

# For each role: whole names in order of preference, then a pattern for other names.
_ROLES = {
    "id": (
        "patientid personid subjectid usubjid subjid participantid memberid enrolid patid pid mrn patient person "
        "subject participant patientnumber patientno studyid recordid caseid id nhsnumber nhsno hospitalnumber "
        "hospitalno medicalrecordnumber",
        r"(patient|person|subject|member|pat|pt|bene)\w*(id|key|nr|no|num|number|code|identifier)|id(patient|pat)\w*",
    ),
    "treatment": (
        "treatment treatmentname drugname drug medicationname medication medname dmt dmtname therapy genericname "
        "ingredient substance productname product brandname medicine regimen agent cmtrt extrt trt rx tx medikament "
        "traitement tratamiento description state sequence pathway path history",
        r"(?!.*(\d|date|days|dose|start|stop|end$|line|reason|id$|cost|duration|number|naive|status|order|year))"
        r".*(drug|treatment|medica|therap|dmt).*",
    ),
    "step": ("step stepnumber stepno seq seqno sequencenumber", ""),
    "order": (
        "order line lineoftherapy treatmentline position index rank visit visitnumber visitnum visitno cycle period "
        "timepoint time t wave sequence day week month quarter year date start lot",
        r"(treatment|therapy|drug|dmt|rx|tx)?(line|order|step|seq|sequence|rank|cycle|episode)(number|num|no|nr)?",
    ),
    "elapsed": (
        "",
        r"(start|begin|study|treatment|rx|visit|calendar)*(day|week|month|quarter|year)(started)?"
        r"|(day|week|month|year)s?(since|from)(index|baseline|start|first).*",
    ),
    "start": (
        "startdate start drugexposurestartdate drugexposurestartdatetime begindate begin fromdate from datefrom "
        "cmstdtc exstdtc filldate dispensedate dispensingdate prescriptiondate rxdate orderdate date datum fecha",
        r"(?!.*(follow|observ|enrol|birth|disease|symptom|diagnos|onset|coverage)).*(start|begin|debut|début|inicio).*",
    ),
    "stop": (
        "stopdate stop enddate end drugexposureenddate drugexposureenddatetime todate to dateto until cmendtc exendtc",
        r"(?!.*(follow|observ|enrol|coverage|reason|gender|attend))"
        r".*(stop|discontinu|finish|cease|cessation|end(e|ed|date|datum|dt|time|ts)?$|end(date|dttm|time)|^end|fin$).*",
    ),
    "days_supply": (
        "dayssupply daysupply supplydays dayssupplied daysupp durationdays durationindays days numdays numberofdays",
        r".*(days?.*suppl|suppl.*day).*",
    ),
    "length": ("length", r"(treatment|therapy|drug|dmt|rx|tx|episode)?duration.*"),
    "not_a_record_date": (
        "dob",
        r".*(birth|death|diagnos|onset|follow|observ|enrol|export|extract|updated|created).*",
    ),
    "birth": ("birthdate dateofbirth dob birthday birthdatetime brthdtc geburtsdatum", ""),
    "follow_up_start": ("followupstart followupstartdate observationperiodstartdate", ""),
    "follow_up_end": ("followupend followupenddate observationperiodenddate", ""),
    "event_date": ("date eventdate relapsedate onsetdate startdate start", r"(?!.*birth).*date.*"),
    "event_kind": (
        "kind event eventkind eventtype eventname type code description outcome",
        r".*(code|type|kind)",
    ),
    "event_count": (
        "count eventcount n",
        r"(n|num|number|no)(of)?(event|relapse)s?|(event|relapse)s?(count|n)",
    ),
    "other": ("age sex gender race name class drugclass conceptid conceptname", ""),
}
_VAGUE = frozenset(
    "state description sequence pathway path history date datum fecha id recordid caseid".split()
)
USUAL_NAMES = frozenset(
    name for names, _ in _ROLES.values() for name in names.split() if len(name) > 1
)


def named(table: Table, role: str) -> list[str]:
    """The columns whose names suit the role, the likeliest first."""
    names, pattern = _ROLES[role]
    keys = {name: name_key(name) for name in table.names}
    exact = [name for wanted in names.split() for name, key in keys.items() if key == wanted]
    alike = [
        name
        for name, key in keys.items()
        if key and name not in exact and re.fullmatch(pattern, key)
    ]
    return exact + sorted(alike, key=lambda name: keys[name].endswith("code"))


def leaves_no_doubt(name: str, role: str) -> bool:
    return name_key(name) in _ROLES[role][0].split() and name_key(name) not in _VAGUE


def first_named(table: Table, role: str) -> str | None:
    return next(iter(named(table, role)), None)


def names_an_id(name: str) -> bool:
    names, pattern = _ROLES["id"]
    return name_key(name) in names.split() or bool(re.fullmatch(pattern, name_key(name)))
