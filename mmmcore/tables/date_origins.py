"""The days from which Excel, SAS and R count their dates."""

EXCEL = "1900"
SAS = "1960"
R = "1970"
ORIGINS = {EXCEL: "1899-12-30", SAS: "1960-01-01", R: "1970-01-01"}
