"""What each cohort option means, for the help icon beside its control."""

MEANINGS = {
    "layout": "What one row of your file stands for: a step, a whole patient, a treatment given "
    "on a date, or a course of treatment from a start to a stop.",
    "id": "The column that tells one patient from another, and links your files together.",
    "treatment": "The column that names the drug or therapy.",
    "step": "The column that puts each patient's treatments in order, such as a visit number.",
    "start": "The column with the day on which a treatment was given, or began.",
    "stop": "The column with the day on which a treatment ended.",
    "days_supply": "The column that says how many days a prescription covers. It is used where "
    "there is no stop date.",
    "status": "The column that marks a treatment as ongoing, cancelled or not given.",
    "treatment_fallback": "A second column to take the drug's name from, where the first is blank.",
    "step_columns": "The columns that hold the first treatment, the second and so on, when each "
    "patient has a single row.",
    "split": "The sign between the treatments when a whole history is in one cell, such as the "
    "arrow in Interferon > Natalizumab.",
    "encoding": "How the file stores letters. Change it only if accented names look garbled.",
    "decimal": "Whether one and a half is written 1.5 or 1,5 in your file.",
    "date_order": "Whether 03/02/2019 is the 3rd of February (day first) or the 2nd of March "
    "(month first). A wrong choice puts treatments in the wrong order.",
    "time_unit": "For a file with no dates, where times count from each patient's own day zero: "
    "whether 30 means 30 days, weeks or months, for instance.",
    "date_origin": "For dates that appear as plain numbers, such as 43500: the program that wrote "
    "them, since each counts days from a different year.",
    "stop_day": "Whether the patient was still on the treatment on its stop date. It changes "
    "each course by one day.",
    "follow_up_end": "The column with the day each patient was last known to be under your care, "
    "such as the last visit. It tells time off treatment from time that nobody observed.",
    "death": "The column with the date of death, or a yes or no for death at the end of follow-up. "
    "It keeps a death from being read as stopping treatment.",
    "sheet": "The sheet of the workbook, or the file in the zip, that lists the treatments.",
    "patients_sheet": "The sheet, or the file in the zip, that has one row for each patient.",
    "events_sheet": "The sheet, or the file in the zip, that lists events such as relapses.",
    "drugs": "Groups brand and generic names into classes, so that Avonex and Rebif are both "
    "interferon-beta. Names that match no class are left out.",
    "covariates": "What was known of a patient before treatment, such as age or sex, and may bear "
    "on which cluster they are in. Each gets odds ratios. Other columns only describe clusters.",
    "categorical": "Columns whose numbers are only codes, such as centre 1, 2 and 3. Each code is "
    "then compared with a reference, and not read as an amount.",
    "missing": "What to do with a patient who has no value for a covariate. Leave out removes them "
    "from the cohort. Keep retains them, marked as not recorded.",
    "calendar": "Cuts each history into equal stretches of time, so that results speak in months "
    "and years, and time off treatment counts.",
    "window": "The stretch of time that makes one step of a history. A shorter one catches brief "
    "treatments, and a longer one gives a simpler picture.",
    "step_length": "The time from one step to the next, if it is always the same, such as a visit "
    "every 6 months. Results then speak in months and years.",
    "index": "The day on which each patient's history begins. If you choose a column, such as the "
    "date of diagnosis, patients who were never treated are included.",
    "lasts": "For how many days a patient counts as treated after one prescription or infusion, "
    "unless the drug's class has a duration of its own.",
    "horizon": "Keeps only this first stretch of each history, so that patients with long and "
    "short follow-up are compared over the same time.",
    "landmark": "Clusters are formed from the history before this time, and outcomes are counted "
    "after it, so that a later relapse cannot decide a patient's cluster.",
    "keep": "A condition that patients must meet to be in the cohort, such as age under 40.",
    "washout": "Keeps patients who were observed for this long before their first treatment, so "
    "that it is likely to be truly their first.",
    "min_follow_up": "Keeps patients who were observed for this long after time zero, or who died "
    "sooner.",
    "gaps": "What to make of a stretch with no treatment: pass over it, or show it in the history "
    "as No treatment.",
    "start_from": "Leaves out patients who were first treated before this date, such as those who "
    "began before today's drugs were available.",
    "gap_days": "Two courses of the same treatment count as one if the break between them is no "
    "longer than this, as with a late refill.",
    "combination_days": "Two treatments that overlap for at least this long count as a "
    "combination. A shorter overlap is read as a switch.",
    "max_states": "The most treatments to tell apart. Beyond it, those with the fewest patients "
    "are grouped as Other.",
    "reference": "The group that the others are compared with in odds ratios, as in men against "
    "women. Unless you choose, it is the commonest.",
}
