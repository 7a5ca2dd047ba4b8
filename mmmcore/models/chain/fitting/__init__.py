"""The ways to maximise the likelihood, and the one Fit that they all give."""
