"""The exports whose columns are known beforehand. They are tried before any guessing."""

from dataclasses import dataclass

from mmmcore.tables.table import Table, name_key


@dataclass(frozen=True, kw_only=True)
class Schema:
    """Each role lists its column names, the best first. A role with none is weighed as usual."""

    name: str
    id: str
    start: str = ""
    stop: str = ""
    days_supply: str = ""
    treatment: str = ""
    codes: str = ""  # stand for the treatment, unless a column with its name has been joined on
    status: str = ""
    marks: str = ""  # one of these must be there too, where the names above are common ones
    time_unit: str | None = None
    stop_included: bool | None = None

    def columns(self, table: Table, role: str) -> list[str]:
        """The table's columns that the schema lists for a role, the best first."""
        by_key = {name_key(name): name for name in reversed(table.names)}
        keys = [name_key(wanted) for wanted in getattr(self, role).split()]
        return [by_key[key] for key in keys if key in by_key]

    def fits(self, table: Table) -> bool:
        """Whether the table has the columns that tell this schema from others."""
        telling = [role for role in ("id", "start", "marks") if getattr(self, role)]
        return all(self.columns(table, role) for role in telling)


# fmt: off
SCHEMAS = (
    Schema(name="OMOP DRUG_EXPOSURE", id="person_id", stop_included=True,
           start="drug_exposure_start_date drug_exposure_start_datetime",
           stop="drug_exposure_end_date drug_exposure_end_datetime", days_supply="days_supply",
           treatment="drug_name concept_name", codes="drug_source_value drug_concept_id"),
    Schema(name="OMOP DRUG_ERA", id="person_id", stop_included=True,
           start="drug_era_start_date drug_era_start_datetime",
           stop="drug_era_end_date drug_era_end_datetime",
           treatment="drug_name concept_name", codes="drug_concept_id"),
    Schema(name="CDISC ADaM", id="USUBJID", start="ASTDT ASTDTM", stop="AENDT AENDTM",
           treatment="CMTRT CMDECOD EXTRT", marks="CMTRT CMDECOD EXTRT",
           status="CMENRTPT CMENRF CMONGO CMOCCUR", stop_included=True),
    Schema(name="CDISC SDTM CM", id="USUBJID SUBJID", start="CMSTDTC CMSTDY",
           stop="CMENDTC CMENDY", treatment="CMTRT CMDECOD",
           status="CMENRTPT CMENRF CMONGO CMOCCUR", stop_included=True),
    Schema(name="CDISC SDTM EX", id="USUBJID SUBJID", start="EXSTDTC EXSTDY",
           stop="EXENDTC EXENDY", treatment="EXTRT", status="EXENRTPT EXENRF EXOCCUR",
           stop_included=True),
    Schema(name="PCORnet DISPENSING", id="PATID", start="DISPENSE_DATE",
           days_supply="DISPENSE_SUP", codes="NDC RAW_NDC", marks="DISPENSINGID DISPENSE_SUP"),
    Schema(name="PCORnet PRESCRIBING", id="PATID", start="RX_START_DATE RX_ORDER_DATE",
           stop="RX_END_DATE", days_supply="RX_DAYS_SUPPLY", treatment="RAW_RX_MED_NAME",
           codes="RXNORM_CUI", marks="PRESCRIBINGID RXNORM_CUI RAW_RX_MED_NAME"),
    Schema(name="PCORnet MED_ADMIN", id="PATID", start="MEDADMIN_START_DATE",
           stop="MEDADMIN_STOP_DATE", treatment="RAW_MEDADMIN_MED_NAME", codes="MEDADMIN_CODE"),
    Schema(name="CMS Part D drug events", id="BENE_ID DESYNPUF_ID", start="SRVC_DT",
           days_supply="DAYS_SUPLY_NUM", treatment="GNN BN", codes="PROD_SRVC_ID"),
    Schema(name="cBioPortal timeline", id="PATIENT_ID", start="START_DATE", stop="STOP_DATE",
           treatment="THERAPEUTIC_AGENT AGENT", marks="EVENT_TYPE", time_unit="days"),
    Schema(name="GDC drug table", id="bcr_patient_barcode", time_unit="days",
           start="pharmaceutical_tx_started_days_to days_to_drug_therapy_start",
           stop="pharmaceutical_tx_ended_days_to days_to_drug_therapy_end",
           treatment="pharmaceutical_therapy_drug_name drug_name",
           status="pharmaceutical_tx_ongoing_indicator therapy_ongoing"),
    Schema(name="NHS SACT regimens", id="ENCORE_PATIENT_ID MERGED_PATIENT_ID PATIENTID",
           start="START_DATE_OF_REGIMEN", treatment="MAPPED_REGIMEN BENCHMARK_GROUP"),
    Schema(name="MarketScan drug claims", id="ENROLID", start="SVCDATE", days_supply="DAYSUPP",
           treatment="GENNME PRODNME", codes="NDCNUM", marks="NDCNUM"),
    Schema(name="Optum pharmacy claims", id="PATID", start="FILL_DT", days_supply="DAYS_SUP",
           treatment="GNRC_NM BRND_NM", codes="NDC", marks="DAYS_SUP"),
    Schema(name="Sentinel dispensing", id="PatID", start="RxDate", days_supply="RxSup",
           codes="Rx NDC", marks="RxSup"),
    Schema(name="MIMIC prescriptions", id="subject_id", start="starttime startdate",
           stop="stoptime enddate", treatment="drug medication", marks="hadm_id"),
    Schema(name="MIMIC emar", id="subject_id", start="charttime", treatment="medication",
           status="event_txt", marks="emar_id"),
    Schema(name="eICU medication", id="patientunitstayid", start="drugstartoffset",
           stop="drugstopoffset", treatment="drugname", status="drugordercancelled",
           time_unit="minutes"),
    Schema(name="eICU infusionDrug", id="patientunitstayid", start="infusionoffset",
           treatment="drugname", time_unit="minutes"),
    Schema(name="eICU treatment", id="patientunitstayid", start="treatmentoffset",
           treatment="treatmentstring", time_unit="minutes"),
    Schema(name="REDCap repeating forms", id="record_id study_id participant_id",
           marks="redcap_repeat_instance"),
    Schema(name="FHIR medication resources", id="subject.reference patient.reference",
           start="effectivePeriod.start effectiveDateTime whenHandedOver authoredOn "
                 "whenPrepared dateAsserted",
           stop="effectivePeriod.end", days_supply="daysSupply.value", status="status",
           treatment="medicationCodeableConcept.text medicationCodeableConcept.coding.display "
                     "medicationCodeableConcept.coding.0.display medicationReference.display "
                     "medication.concept.text medication.concept.coding.display",
           codes="medicationCodeableConcept.coding.code medicationCodeableConcept.coding.0.code "
                 "medicationReference.reference"),
    Schema(name="CPRD Aurum DrugIssue", id="patid", start="issuedate", days_supply="duration",
           treatment="drugsubstancename productname termfromemis", codes="prodcodeid",
           marks="prodcodeid issueid"),
    Schema(name="CPRD GOLD Therapy", id="patid", start="eventdate", days_supply="numdays",
           treatment="drugsubstance productname", codes="prodcode", marks="prodcode"),
    Schema(name="Swedish prescribed drug register", id="LopNr", start="EDATUM", codes="ATC"),
    Schema(name="Danish prescription register", id="pnr", start="eksd", codes="atc"),
    Schema(name="Norwegian prescription register", id="PasientLopeNr", start="UtleveringsDato",
           codes="ATCKode"),
    Schema(name="Finnish drug purchases", id="HETU FID TNRO", start="OSTOPV OSTOPVM",
           codes="ATC ATC_KOODI"),
    Schema(name="MSBase treatments", id="MSBASE_ID PATIENT_ID PATIENT_CODE", start="START_DATE",
           stop="END_DATE", treatment="TREATMENT TREATMENT_NAME",
           marks="MSBASE_ID POSOLOGY MS_SPECIFIC"),
)
# fmt: on


def known_schema(table: Table) -> Schema | None:
    """The first schema that the table follows, if any."""
    return next((schema for schema in SCHEMAS if schema.fits(table)), None)
