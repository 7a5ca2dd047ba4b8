"""One Streamlit script a page."""

# In working order. A page's file is its title in lower case.
TITLES = (
    "Cohort",
    "Explore",
    "Fit",
    "Clusters",
    "Switching",
    "Covariates",
    "Characteristics",
    "Outcomes",
    "Patient",
    "Share",
)
