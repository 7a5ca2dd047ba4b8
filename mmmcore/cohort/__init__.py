"""Tables to a Cohort: layouts, treatments, covariates and the ledger."""
