"""What columns are usually called. Names are compared without case, spacing or punctuation."""

import re
from dataclasses import dataclass

from mmmcore.tables.table import Table, name_key


@dataclass(frozen=True)
class _Names:
    usual: str = ""  # whole names, in order of preference
    pattern: str = ""  # for other names


_ROLES = {
    "id": _Names(
        usual=(
            "patientid personid subjectid usubjid subjid participantid memberid enrolid patid "
            "pid mrn patient person subject participant patientnumber patientno studyid recordid "
            "caseid id nhsnumber nhsno hospitalnumber hospitalno medicalrecordnumber"
        ),
        pattern=(
            r"(patient|person|subject|member|pat|pt|bene)\w*(id|key|nr|no|num"
            r"|number|code|identifier)"
            r"|id(patient|pat)\w*"
        ),
    ),
    "treatment": _Names(
        usual=(
            "treatment treatmentname drugname drug medicationname medication medname dmt dmtname "
            "therapy genericname ingredient substance productname product brandname medicine "
            "regimen agent cmtrt extrt trt rx tx medikament traitement tratamiento description "
            "state sequence pathway path history"
        ),
        pattern=(
            r"(?!.*(\d|date|days|dose|start|stop|end$|line|reason|id$|cost"
            r"|duration|number|naive|status|order|year))"
            r".*(drug|treatment|medica|therap|dmt).*"
        ),
    ),
    "step": _Names(
        usual="step stepnumber stepno seq seqno sequencenumber",
    ),
    "order": _Names(
        usual=(
            "order line lineoftherapy treatmentline position index rank visit visitnumber "
            "visitnum visitno cycle period timepoint time t wave sequence day week month quarter "
            "year date start lot"
        ),
        pattern=(
            r"(treatment|therapy|drug|dmt|rx|tx)?(line|order|step|seq|sequence"
            r"|rank|cycle|episode)(number|num|no|nr)?"
        ),
    ),
    "elapsed": _Names(
        pattern=(
            r"(start|begin|study|treatment|rx|visit|calendar)*(day|week|month"
            r"|quarter|year)(started)?"
            r"|(day|week|month|year)s?(since|from)(index|baseline|start|first).*"
        ),
    ),
    "start": _Names(
        usual=(
            "startdate start drugexposurestartdate drugexposurestartdatetime begindate begin "
            "fromdate from datefrom cmstdtc exstdtc filldate dispensedate dispensingdate "
            "prescriptiondate rxdate orderdate date datum fecha"
        ),
        pattern=(
            r"(?!.*(follow|observ|enrol|birth|disease|symptom|diagnos|onset|coverage))"
            r".*(start|begin|debut|début|inicio).*"
        ),
    ),
    "stop": _Names(
        usual=(
            "stopdate stop enddate end drugexposureenddate drugexposureenddatetime todate to "
            "dateto until cmendtc exendtc"
        ),
        pattern=(
            r"(?!.*(follow|observ|enrol|coverage|reason|gender|attend))"
            r".*(stop|discontinu|finish|cease|cessation|end(e|ed|date|datum|dt"
            r"|time|ts)?$|end(date|dttm|time)|^end|fin$).*"
        ),
    ),
    "days_supply": _Names(
        usual=(
            "dayssupply daysupply supplydays dayssupplied daysupp durationdays durationindays "
            "days numdays numberofdays"
        ),
        pattern=r".*(days?.*suppl|suppl.*day).*",
    ),
    "length": _Names(
        usual="length",
        pattern=r"(treatment|therapy|drug|dmt|rx|tx|episode)?duration.*",
    ),
    "not_a_record_date": _Names(
        usual="dob",
        pattern=(
            r".*(birth|death|diagnos|onset|follow|observ|enrol|export|extract|updated|created).*"
        ),
    ),
    "birth": _Names(
        usual="birthdate dateofbirth dob birthday birthdatetime brthdtc geburtsdatum",
    ),
    "follow_up_start": _Names(
        usual="followupstart followupstartdate observationperiodstartdate",
    ),
    "follow_up_end": _Names(
        usual="followupend followupenddate observationperiodenddate",
    ),
    "event_date": _Names(
        usual="date eventdate relapsedate onsetdate startdate start",
        pattern=r"(?!.*birth).*date.*",
    ),
    "event_kind": _Names(
        usual="kind event eventkind eventtype eventname type code description outcome",
        pattern=r".*(code|type|kind)",
    ),
    "event_count": _Names(
        usual="count eventcount n",
        pattern=r"(n|num|number|no)(of)?(event|relapse)s?|(event|relapse)s?(count|n)",
    ),
    "other": _Names(
        usual="age sex gender race name class drugclass conceptid conceptname",
    ),
}
# Usual names that columns of quite another kind also have.
_VAGUE = frozenset(
    "state description sequence pathway path history date datum fecha id recordid caseid".split()
)
USUAL_NAMES = frozenset(
    name for names in _ROLES.values() for name in names.usual.split() if len(name) > 1
)


def named(table: Table, role: str) -> list[str]:
    """The columns whose names suit the role, the likeliest first."""
    names = _ROLES[role]
    keys = {name: name_key(name) for name in table.names}
    exact = []
    for usual in names.usual.split():
        exact += [name for name, key in keys.items() if key == usual]
    others = [name for name in keys if keys[name] and name not in exact]
    alike = [name for name in others if re.fullmatch(names.pattern, keys[name])]
    codes_last = sorted(alike, key=lambda name: keys[name].endswith("code"))
    return exact + codes_last


def first_named(table: Table, role: str) -> str | None:
    """The column whose name suits the role best, if any does."""
    return next(iter(named(table, role)), None)


def leaves_no_doubt(name: str, role: str) -> bool:
    """Whether the name is a usual one for this role, and for nothing else."""
    key = name_key(name)
    return key in _ROLES[role].usual.split() and key not in _VAGUE


def names_an_id(name: str) -> bool:
    """Whether a column of this name could be the patients' ids."""
    names = _ROLES["id"]
    key = name_key(name)
    return key in names.usual.split() or bool(re.fullmatch(names.pattern, key))
