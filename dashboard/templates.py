"""A small example of each kind of table, to fill in."""

import io
import zipfile

# fmt: off
TEMPLATES = {
    "treatments_episodes.csv": (
        "patient_id,treatment,start,stop\n"
        "A01,Rebif,2018-01-15,2018-11-20\n"
        "A01,Tysabri,2018-12-01,2020-03-31\n"
        "A02,Tecfidera,2019-05-14,2020-06-30\n"
    ),
    "treatments_dated.csv": (
        "patient_id,treatment,date\n"
        "A01,Rebif,2018-01-15\n"
        "A01,Rebif,2018-04-20\n"
        "A01,Tysabri,2018-12-01\n"
        "A02,Tecfidera,2019-05-14\n"
    ),
    "treatments_ordered.csv": (
        "patient_id,step,treatment\n"
        "A01,1,Rebif\n"
        "A01,2,Tysabri\n"
        "A02,1,Tecfidera\n"
    ),
    "treatments_wide.csv": (
        "patient_id,step_1,step_2,step_3\n"
        "A01,Rebif,Rebif,Tysabri\n"
        "A02,Tecfidera,Tecfidera,\n"
    ),
    "treatments_joined.csv": (
        "patient_id,treatment\n"
        "A01,Rebif > Rebif > Tysabri\n"
        "A02,Tecfidera > Tecfidera\n"
    ),
    "patients.csv": (
        "patient_id,birth_date,sex,follow_up_start,follow_up_end\n"
        "A01,1984-03-22,Female,2018-01-15,2020-03-31\n"
        "A02,1975-10-30,Male,2019-05-14,2020-06-30\n"
    ),
    "events.csv": (
        "patient_id,date,kind\n"
        "A01,2018-10-17,Relapse\n"
        "A02,2020-02-20,Relapse\n"
    ),
    "drug_map.csv": (
        "name,class,lasts\n"
        "Rebif,Injectable,\n"
        "Tecfidera,Oral,\n"
        "Tysabri,Infusion,\n"
        "Ocrevus,Infusion,180\n"
        "L03AB*,Injectable,\n"
    ),
}
# fmt: on


def templates_zip() -> bytes:
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as archive:
        for name, text in TEMPLATES.items():
            archive.writestr(name, text)
    return buffer.getvalue()
