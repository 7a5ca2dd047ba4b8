"""The guided path from files to a cohort, with a control for every cohort option."""
