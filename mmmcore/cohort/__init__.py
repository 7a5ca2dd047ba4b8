"""Tables to a Cohort, in one pass. `loading.build_cohort` lists the stages in their order."""
