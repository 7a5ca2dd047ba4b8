"""Time to an event, and how the clusters fared."""
