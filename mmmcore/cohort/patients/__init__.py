"""What is known of each patient: columns, covariates, follow-up, events and inclusion."""
