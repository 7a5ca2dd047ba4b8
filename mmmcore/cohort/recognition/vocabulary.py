"""What columns are usually called. Names are compared without case, spacing or punctuation."""

import re
from dataclasses import dataclass

from mmmcore.tables.table import Table, name_key


@dataclass(frozen=True)
class _Names:
    usual: str = ""  # whole names, in order of preference
    pattern: str = ""  # for other names
    words: str = ""  # any one of these within a name is enough
    unless: str = ""  # a pattern for names that the pattern or the words take by mistake


_ROLES = {
    "id": _Names(
        usual=(
            "patientid personid subjectid usubjid subjid participantid memberid enrolid patid "
            "pid mrn patient person subject participant patientnumber patientno studyid recordid "
            "caseid id nhsnumber nhsno hospitalnumber hospitalno medicalrecordnumber"
        ),
        pattern=(
            r"(?!.*(visit|enc|zip|post|phone|paid|status|type|race|sex|gender))"
            r"(patient|person|subject|member|mbr|pat|pt|bene)\w*(id|key|nr|no|num"
            r"|number|code|identifier|reference)"
            r"|id(patient|pat)\w*|\w*(patient|person|subject|member)id|lopnr|enrollee|bcrpatientbarcode"
        ),
    ),
    "treatment": _Names(
        usual=(
            "treatment treatmentname drugname drug medicationname medication medname dmt dmtname "
            "therapy genericname ingredient substance productname product brandname medicine "
            "regimen agent cmtrt extrt trt rx tx medikament traitement tratamiento "
            "therapeuticagent med generic molecule wirkstoff medicament farmaco description "
            "state sequence pathway path history"
        ),
        pattern=(
            r"(?!.*(\d|date|days|dose|start|stop|end$|line|reason|id$|cost"
            r"|duration|number|naive|status|order|year))"
            r".*(drug|treatment|medica|therap|dmt).*"
            r"|(mapped|active)?(regimen|agent|compound|substance|ingredient|molecule)s?(name)?"
            r"|linename|(tx|rx|trt)name|präparat|arzneimittel|geneesmiddel|läkemedel"
        ),
    ),
    "treatment_code": _Names(
        pattern=(
            r"(atc|ndc|rxnorm|rxcui|bnf|gpi|hcpcs|cip|pzn)(\d+|code|cd|kod|kode|cui|id|num)?"
            r"|(drug|med|medication|product|prod|treatment|dmt)(concept)?(code|codeid|id|atc|ndc)"
            r"|ingredientconceptid|prodsrvcid|code(atc|cip)|jcode"
        ),
    ),
    "treatment_kind": _Names(
        pattern=(
            r"(treatment|therapy|drug|medication|tx)(sub)?(type|class|category|modality)|modality"
        ),
    ),
    "treatment_aspect": _Names(  # says something of a treatment, and cannot stand for it
        pattern=r".*(intent|toxicit|allerg|manufactur|adheren|complian|tolera|ziel$|grund$).*",
        words="goal aim purpose result results setting centre center location physician schedule",
    ),
    "treatment_stage": _Names(words="arm phase stage period"),
    "measure": _Names(
        words=(
            "relapse relapses arr lesions sdmt pasat msss nfl lymphocytes alt ast crp creatinine "
            "egfr hba glucose ldl cholesterol sbp dbp bp systolic diastolic pulse clinic"
        ),
    ),
    "patient_count": _Names(
        pattern=r"freq|frequency|(n|num)(patients|persons)|(person|patient)s?count"
    ),
    "pathway": _Names(pattern=r".*(pathway|path|sequence|history|trajectory)"),
    "frequency": _Names(pattern=r"n|freq|frequency|(n|num)?(patients|persons)|.*count"),
    "quantity": _Names(pattern=r".*(quantity|qty).*|dispenseamt|units|packs|antal"),
    "amount": _Names(
        pattern=r".*(quantity|qty|amount|cost|price|copay).*|paid|fee|n(drugs|dmts|treatments)|drugn",
        unless=r".*dose(date|dt|start|stop|end)(date|dt|day)?",
        words=(
            "count amt dose doses dosage strength mg unit units refills cycles pay charge freq "
            "frequency score edss weight height bmi total ddd packs dispenses percent "
            "fills episodes"
        ),
    ),
    "remark": _Names(
        words=(
            "reason comment comments note notes remark remarks other oth specify route form "
            "status outcome response indication site flag ongoing prescriber provider pharmacy "
            "payer diagnosis instrument complete effect source freetext sonstige autre"
        ),
    ),
    "row_id": _Names(pattern=r"unnamed\d*", words="id key uuid row rowid"),
    "encounter": _Names(
        pattern=r".*(encounter|admission|hadm|claim|visit|provider|prescriber|site|centre|center).*"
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
            r"|rel(ative)?day|(day|week|month|year)s?(since|from|after).*"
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
            r".*(start|begin|debut|début|inicio|inizio).*|von|(cm|ex|a)?std[ty]|firstdose(date|dt)"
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
            r"|.*enddays?|(cm|ex|a)?end[ty]|lastdose(date|dt)|thru(date|dt)"
            r"|slutdatum|bis|(data)?fine"
        ),
    ),
    "days_supply": _Names(
        usual=(
            "dayssupply daysupply supplydays dayssupplied daysupp durationdays durationindays "
            "days numdays numberofdays"
        ),
        pattern=(
            r".*(days?.*(supl|suppl|sply|sup$|supp$)|(suppl|sply).*day).*|dispensesup"
            r"|(treatment|therapy|rx)?duration(in)?days|dayscovered"
            r"|dsup(p|ply)?|supp?days|daysdispensed|d[ií]as(de)?suministro"
        ),
    ),
    "length": _Names(
        usual="length",
        pattern=(
            r"(treatment|therapy|drug|dmt|rx|tx|episode|supply)?duration.*"
            r"|supply|ds|reichweite|(rx|n)days"
        ),
    ),
    "not_a_record_date": _Names(
        usual="dob",
        pattern=(
            r".*(birth|death|diagnos|onset|follow|observ|enrol|export|extract|updated|created"
            r"|modified|entered|enterdate|sysdate|verified|consent).*"
        ),
    ),
    "paperwork_date": _Names(
        pattern=r".*(paid|process|adjud|submit|expir|written|order|prescri|visit|record|index).*"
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
    "state description sequence pathway path history date datum fecha "
    "id recordid caseid studyid".split()
)
_TELLING_ROLES = (
    "id treatment treatment_code amount remark row_id encounter step order elapsed start stop "
    "days_supply length not_a_record_date other measure treatment_aspect patient_count"
).split()
_ASPECTS = frozenset(
    "name start started begin stop stopped end ended from to date dt time day days of".split()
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
    alike = [name for name in others if suits(name, role)]
    codes_last = sorted(alike, key=lambda name: keys[name].endswith("code"))
    return exact + codes_last


def suits(name: str, role: str) -> bool:
    """Whether a column of this name could have the role."""
    names = _ROLES[role]
    key = name_key(name)
    if not key or re.fullmatch(names.unless, key):
        return False
    if key in names.usual.split() or re.fullmatch(names.pattern, key):
        return True
    return not set(names.words.split()).isdisjoint(words_of(name))


def preference(name: str, role: str) -> int | None:
    """The name's place among the usual names of the role. None if it is not one of them."""
    usual = _ROLES[role].usual.split()
    key = name_key(name)
    return usual.index(key) if key in usual else None


def is_explained(name: str) -> bool:
    """Whether the name says what the column is, so that it needs no guessing."""
    return any(suits(name, role) for role in _TELLING_ROLES)


def words_of(name: str) -> list[str]:
    """The words of a name, in lower case: `drugStart_1` gives drug and start."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name)
    return re.findall(r"[^\W\d_]+", spaced.casefold())


def subject_of(name: str) -> str:
    """What a name is about: "dmt" for `dmt_name`, `dmt_start_date` and `DmtStop` alike."""
    return "".join(word for word in words_of(name) if word not in _ASPECTS)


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
