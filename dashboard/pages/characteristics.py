"""Characteristics: who is in each cluster."""

import mmmcore
from dashboard import workspace
from dashboard.text import show_table
from dashboard.widgets import require_fit

space = workspace.current()
show_table(space.cached(mmmcore.characteristics, require_fit(space)))
