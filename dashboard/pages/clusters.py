"""Clusters: a card each, and the paper's plot of first treatments."""

from dashboard import session
from dashboard.cluster_cards import show_cards
from dashboard.filters import view, whole_cohort_note
from dashboard.leaving_view import show_leaving
from dashboard.sequence_view import show_sequences
from dashboard.text import note
from dashboard.widgets import cluster_names, require_fit
from mmmcore.models.typology import TypologyFit
from mmmcore.summaries.typology import how_formed

space = session.workspace()
analysis = require_fit(space)
fit = analysis.fit
shown = view(space, analysis)

show_cards(space, analysis, shown)
show_sequences(space, shown.partition, cluster_names(space, analysis), below_cards=True)
if isinstance(fit, TypologyFit):
    note(how_formed(fit))
whole_cohort_note(space, "Names, stability and whatever else was fitted are")
if fit.n_clusters == 1:
    show_leaving(space, analysis)
