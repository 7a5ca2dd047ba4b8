import gc
import tracemalloc

import numpy as np
import pyarrow as pa
import pytest

import mmmcore
from dashboard.hosting.footprint import bytes_in
from dashboard.hosting.site import Site
from mmmcore.models.chain.prepared import standard_counts
from tests.support import cohort_of, upload

MEGABYTE = 1_000_000


def site_with(megabytes):
    return Site(runner=mmmcore.Runner(memory=megabytes / 1000))


def hold(site, owner, megabytes):
    space = site.workspaces.create(owner, None)
    space.form.files["treatments"] = upload(bytes(round(megabytes * MEGABYTE)))
    return space


def test_what_is_shared_counts_once():
    steps = np.zeros(1000, dtype=np.int16)
    assert bytes_in({"a": steps, "b": [steps[:10], upload("four")]}, steps) == 2004


def test_a_cohorts_estimate_is_near_what_was_allocated():
    sequences = ["ABCAB" * 4] * 5000
    cohort_of(sequences[:5])  # so that imports are not measured
    gc.collect()
    arrow_before = pa.total_allocated_bytes()
    tracemalloc.start()
    cohort = cohort_of(sequences)
    gc.collect()
    allocated = tracemalloc.get_traced_memory()[0] + pa.total_allocated_bytes() - arrow_before
    tracemalloc.stop()
    assert bytes_in(cohort) == pytest.approx(allocated, rel=0.15)


def test_what_a_fit_leaves_with_its_cohort_is_counted():
    cohort = cohort_of(["ABCAB" * 4] * 5000)
    before = bytes_in(cohort)
    mmmcore.fit(cohort, 1)
    assert bytes_in(cohort) - before >= bytes_in(standard_counts(cohort)) > 5000 * 4


def test_a_job_gets_what_open_cohorts_leave(small_fit):
    site = site_with(megabytes=1)

    def fault_of_a_fit():  # which needs about 0.1 MB
        job = site.queue.submit("a", "", lambda run: mmmcore.fit(small_fit.cohort, 2, runner=run))
        assert job.done.wait(120)
        return job.error

    first = hold(site, "b", 0.99)
    assert "1e-05 GB is allowed" in fault_of_a_fit()
    assert "Open cohorts hold 0.00099 GB of this server's 0.001 GB" in fault_of_a_fit()
    second = hold(site, "b", 0.1)
    assert "No memory is left" in fault_of_a_fit()
    site.workspaces.close_other_work(second)
    assert site.workspaces.find(first.token, "b") is None
    assert fault_of_a_fit() is None


def test_a_full_server_opens_only_what_is_open_already(small_fit):
    site = site_with(megabytes=1)
    shared = mmmcore.Analysis.of(small_fit)
    site.workspaces.create("a", None).use(shared, "opening")
    hold(site, "b", 1)
    space = site.workspaces.create("c", None)
    space.use(shared, "opening")
    with pytest.raises(mmmcore.InputError, match=r"This cohort needs .* Open cohorts hold"):
        space.use(mmmcore.Analysis(cohort_of(["AB"])), "opening")
    assert space.analysis is shared and space.history.done == []


def test_undo_counts_until_its_owner_frees_it():
    site = site_with(megabytes=10)
    hold(site, "b", 1)
    space = hold(site, "a", 2)
    space.remember("replacing the file")
    space.form.files["treatments"] = upload(bytes(3 * MEGABYTE))
    assert site.budget.held_gb() == 0.006
    site.workspaces.close_other_work(space)
    assert site.budget.held_gb() == 0.004
