"""An analysis, and the ways to add to it. `contents.py` has what can be read from it."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace

from mmmcore.analysis.asked_outcomes import as_names, checked_adjust
from mmmcore.analysis.contents import Contents
from mmmcore.analysis.entries import Entry, carried_names, joined_scores, scores_for
from mmmcore.errors import InputError, listed, quoted
from mmmcore.evidence.checks import check_fit
from mmmcore.evidence.coefficients import check_reference
from mmmcore.evidence.findings import FEWEST_RESAMPLES
from mmmcore.evidence.heldout import HeldOut, score_counts
from mmmcore.evidence.one_population import compare_with_one_population
from mmmcore.evidence.resampling import USUAL_RESAMPLES, bootstrap
from mmmcore.evidence.selection import AnySelection, Selection
from mmmcore.evidence.typology_selection import TypologySelection
from mmmcore.execution.runner import Runner
from mmmcore.figures.colours import checked_colours
from mmmcore.models.fitted import Fitted
from mmmcore.models.registry import has_likelihood
from mmmcore.models.settings import FitKey, clusters_in_words
from mmmcore.models.typology import TypologyFit
from mmmcore.summaries.labels import relabelled


@dataclass(frozen=True, eq=False, repr=False)
class Analysis(Contents):
    """A cohort, every fit made of it, their evidence, and the user's names and notes.

    An analysis never changes: each `with_` method returns a new one. A fit with another family,
    count or settings is added and discards none. `entries` has them all.

    Attributes:
        cohort: the patients.
        fits: by number of clusters, the latest fits of the family on show.
        chosen: the number of clusters on show.
        held_out: the cross-validation that goes with it.
        bootstraps, checks, names: by number of clusters, those of `fits`.
        reference: the cluster that odds are against.
        notes: the user's own text, which the report shows.
        other_entries, other_held_out: the work that is not on show, oldest first.
        request: what `analyse` was asked to compare. None if it has not been run.
        one_populations, compared: for typologies among `fits`, the comparison of each with one
            population, and the counts that were compared with each other.
        outcomes, adjust: as given to `with_outcomes`.
        colours: the user's own, by treatment.
        labels: by column of the patients' table, those given to `with_label`.

    Example:
        >>> analysis = mmmcore.Analysis.of(mmmcore.select(cohort)).with_bootstrap(200)
        >>> analysis = analysis.with_name(1, "Early escalation")
        >>> print(analysis.verdict)
        >>> mmmcore.save_analysis(analysis, "study.pathmix")
    """

    @classmethod
    def of(cls, result: "Analysis | AnySelection | Fitted") -> "Analysis":
        """An analysis of a fit or a selection, with its checks of fit."""
        if isinstance(result, TypologySelection):
            return cls.unchecked(result).with_one_population()
        if isinstance(result, Selection):
            return cls(result.fits[result.suggested].cohort).with_selection(result)
        if isinstance(result, Fitted):
            return cls(result.cohort).with_fit(result)
        return result

    @classmethod
    def unchecked(cls, selection: AnySelection) -> "Analysis":
        """At once, without the checks of fit, which then read "not checked"."""
        if isinstance(selection, TypologySelection):
            return cls(selection.fits[selection.suggested].cohort).with_selection(selection)
        return cls(
            cohort=selection.fits[selection.suggested].cohort,
            fits=selection.fits,
            chosen=selection.suggested,
            held_out=selection.held_out,
        )

    def with_outcomes(
        self, outcomes: str | Iterable[str], adjust: str | Iterable[str] = ()
    ) -> "Analysis":
        """Replace the outcomes that the tables and the report give. The cohort needs a landmark.

        Args:
            outcomes: each a kind of event, "death", or two columns as "STATUS:TIME".
            adjust: the patients' columns that ratios are adjusted for. No fit changes, so for a
                mixture give them to `load_cohort` as `covariates` too.
        """
        outcomes = as_names(outcomes)
        adjust = checked_adjust(self.cohort, outcomes, as_names(adjust))
        return replace(self, outcomes=outcomes, adjust=adjust)

    def with_fit(self, fit: Fitted, *, runner: Runner | None = None) -> "Analysis":
        """Check a fit and show it.

        An earlier fit of as many clusters stays in `entries`. Its names pass to the clusters that
        hold mostly the same patients.
        """
        if fit.cohort is not self.cohort:
            raise InputError("This fit is of another cohort. Start a new Analysis for it.")
        entries = self.entries
        entry = entries.get(fit.key)
        if entry is None or not entry.fit.same_as(fit):
            replaced = entry or self._latest_like(fit)
            entry = Entry(fit, names=carried_names(replaced, fit) if replaced else None)
        if entry.checks is None and has_likelihood(fit.family):
            entry = replace(entry, checks=check_fit(fit, runner=runner))
        return self.arranged([*entries.values(), entry], self.all_held_out, fit.key)

    def with_selection(
        self, selection: AnySelection, *, runner: Runner | None = None
    ) -> "Analysis":
        """Add its fits and scores, and show the suggested fit."""
        analysis = self
        for each in selection.fits.values():
            analysis = analysis.with_fit(each, runner=runner)
        if isinstance(selection, TypologySelection):
            entries = analysis.entries
            for count, fit in selection.fits.items():
                found = Entry(fit, bootstrap=selection.bootstraps.get(count), compared=True)
                entries[fit.key] = entries[fit.key].joined(found)
            shown = selection.fits[selection.suggested].key
            return analysis.arranged(entries.values(), self.all_held_out, shown)._at_suggestion()
        analysis = analysis.with_scores(selection.held_out)
        (joined,) = (each for each in analysis.all_held_out if each.key == selection.held_out.key)
        return analysis.with_chosen(Selection(analysis.fits, joined).suggested)

    def with_scores(self, held_out: HeldOut) -> "Analysis":
        """Add held-out scores to those of the same family, seed and ridge."""
        return self.arranged(self.entries.values(), [*self.all_held_out, held_out], self.fit.key)

    def with_held_out(self, *, runner: Runner | None = None) -> "Analysis":
        """Cross-validate every count up to one more than the chosen one, as its verdict needs."""
        key = self.fit.key
        earlier = self.fit_held_out
        if earlier is not None:
            key = replace(key, settings=replace(key.settings, seed=earlier.seed))
        counts = range(1, key.n_clusters + 2)
        return self.with_scores(score_counts(self.cohort, counts, key, earlier, runner or Runner()))

    def with_bootstrap(
        self, n_resamples: int = USUAL_RESAMPLES, *, runner: Runner | None = None
    ) -> "Analysis":
        """Bootstrap the fit on show, for its intervals and its stability."""
        found = bootstrap(self.fit, n_resamples, runner=runner)
        bootstraps = {**self.bootstraps, self.fit.n_clusters: found}
        return replace(self, bootstraps=dict(sorted(bootstraps.items())))

    def with_one_population(self, *, runner: Runner | None = None) -> "Analysis":
        """Compare the typology on show with cohorts simulated from one population.

        The other counts with its settings share the result. Work already done is kept.
        """
        fit = self.fit
        if not isinstance(fit, TypologyFit):
            raise InputError('Only a typology is compared in this way. Fit with model="distance".')
        if fit.n_clusters == 1:
            return self
        alike = [count for count, each in self.fits.items() if each.settings == fit.settings]
        found = self.one_population
        if found is None or not found.covers(alike):
            found = compare_with_one_population(fit, alike, runner=runner)
        shared = {count: found for count in alike if count > 1}
        return replace(self, one_populations=self.one_populations | shared)

    def with_recommended(
        self, n_resamples: int = USUAL_RESAMPLES, *, runner: Runner | None = None
    ) -> "Analysis":
        """Bootstrap from the suggested count downward, and show the first whose clusters come back.

        If none does, the suggested count is shown. Bootstraps that are large enough are kept.
        A typology's counts are bootstrapped already, and it is compared with one population.
        """
        if isinstance(self.selection, TypologySelection):
            return self._at_suggestion().with_one_population(runner=runner)
        candidates = self._candidates()
        if not candidates:
            raise InputError("No counts have been compared. Run `select` first.")
        analysis = self
        for i, count in enumerate(candidates):
            analysis = analysis.with_chosen(count)
            if analysis.bootstrap is None or analysis.bootstrap.n_resamples < n_resamples:
                label = f"{clusters_in_words(count).capitalize()}: "
                start = i / len(candidates)
                end = (i + 1) / len(candidates)
                part = (runner or Runner()).part(start, end, label)
                analysis = analysis.with_bootstrap(n_resamples, runner=part)
            if analysis.recommended == count:
                return analysis
            if n_resamples < FEWEST_RESAMPLES:
                break  # too few to tell
        return analysis.with_chosen(candidates[0])

    def with_chosen(self, count: int) -> "Analysis":
        """Show the one of `fits` with so many clusters."""
        if count not in self.fits:
            fitted = ", ".join(map(str, self.fits))
            raise InputError(f"There is no fit with {count} clusters. Fitted: {fitted}.")
        return self.arranged(self.entries.values(), self.all_held_out, self.fits[count].key)

    def with_shown(self, key: FitKey) -> "Analysis":
        """Show any of `entries`, along with the other counts that have its family and settings."""
        entries = self.entries
        if key not in entries:
            raise InputError(f"This analysis has no such fit: {key}. Choose a key of `entries`.")
        alike = [each for each in entries.values() if each.fit.settings == key.settings]
        same_seed = [each for each in self.all_held_out if each.seed == key.settings.seed]
        return self.arranged([*entries.values(), *alike], [*self.all_held_out, *same_seed], key)

    def with_work_of(self, other: "Analysis") -> "Analysis":
        """Add the fits and evidence of another analysis of this cohort, and show what it shows.

        The names and notes here are kept, so they can be edited while `other` is being made.
        """
        if other.cohort is not self.cohort:
            raise InputError("That analysis is of another cohort, so its fits cannot be added.")
        if other.chosen is None:
            return self
        own = self.entries
        added = [
            own[key].joined(each) if key in own else each for key, each in other.entries.items()
        ]
        held_out = [*self.all_held_out, *other.all_held_out]
        joined = self.arranged([*own.values(), *added], held_out, other.fit.key)
        return replace(joined, request=other.request or self.request)

    def with_reference(self, cluster: int) -> "Analysis":
        """Give odds against this cluster, counted from 1."""
        check_reference(cluster, self.fit.n_clusters)
        return replace(self, reference=cluster)

    def with_name(self, cluster: int, name: str) -> "Analysis":
        """Name a cluster of the fit on show. An empty name brings back the one drawn from it."""
        count = self.fit.n_clusters
        if not 1 <= cluster <= count:
            raise InputError(f"There is no cluster {cluster}. Choose one from 1 to {count}.")
        own = list(self._own_names())
        own[cluster - 1] = name.strip()
        names = {**self.names, count: tuple(own)}
        return replace(self, names=dict(sorted(names.items())))

    def with_label(self, column: str, label: str) -> "Analysis":
        """Label one of the patients' columns. An empty label brings back the default.

        A label may end with a unit of time, as "Disease duration (years)" does.
        """
        return replace(self, labels=relabelled(self.cohort, self.labels, column, label))

    def with_notes(self, notes: str) -> "Analysis":
        """Replace the notes."""
        return replace(self, notes=notes)

    def with_colours(self, colours: Mapping[str, str]) -> "Analysis":
        """Replace the user's colours, which the report and `analysis_figures` use.

        Args:
            colours: by a treatment's name, "#rrggbb". Any other treatment has its usual colour.

        Example:
            >>> analysis = analysis.with_colours({"Natalizumab": "#aa3377"})
        """
        for name in colours:
            if name not in self.cohort.states:
                raise InputError(
                    f"The cohort has no treatment {quoted(name)} to colour. "
                    f"It has {listed(self.cohort.states)}."
                )
        return replace(self, colours=checked_colours(colours))

    def arranged(
        self, entries: Iterable[Entry], held_out: Iterable[HeldOut], shown: FitKey
    ) -> "Analysis":
        """For Pathmix's own use: this cohort with exactly this work, given oldest first."""
        latest: dict[FitKey, Entry] = {}
        for entry in entries:
            latest.pop(entry.fit.key, None)
            latest[entry.fit.key] = entry
        by_count = {key.n_clusters: key for key in latest if key.family == shown.family}
        by_count[shown.n_clusters] = shown
        on_show = {count: latest.pop(key) for count, key in sorted(by_count.items())}

        scores = joined_scores(held_out)
        chosen_scores = scores_for(shown, scores)
        return replace(
            self,
            fits={count: each.fit for count, each in on_show.items()},
            chosen=shown.n_clusters,
            held_out=chosen_scores,
            bootstraps={k: each.bootstrap for k, each in on_show.items() if each.bootstrap},
            checks={k: each.checks for k, each in on_show.items() if each.checks},
            names={k: each.names for k, each in on_show.items() if each.names},
            reference=self.reference if self.reference <= shown.n_clusters else 1,
            other_entries=tuple(latest.values()),
            other_held_out=tuple(each for each in scores if each is not chosen_scores),
            one_populations={
                k: each.one_population for k, each in on_show.items() if each.one_population
            },
            compared=tuple(k for k, each in on_show.items() if each.compared),
        )

    def __repr__(self) -> str:
        return f"Analysis({self.cohort}, fits={list(self.fits)}, chosen={self.chosen})"

    def _at_suggestion(self) -> "Analysis":
        return self if self.selection is None else self.with_chosen(self.selection.suggested)

    def _latest_like(self, fit: Fitted) -> Entry | None:
        """The latest entry with this fit's family and count."""
        for key, entry in reversed(self.entries.items()):
            if key.family == fit.family and key.n_clusters == fit.n_clusters:
                return entry
        return None
