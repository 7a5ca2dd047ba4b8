"""Tables that describe the clusters."""
