"""Parameters, counts, the likelihood and the posterior."""
