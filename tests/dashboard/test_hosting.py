import socket
import threading
import time
from functools import partial

import pytest

import mmmcore
from dashboard.cli import main
from dashboard.hosting.config import Person, SignIn, read_config
from dashboard.hosting.history import MOST_DATA_SETS
from dashboard.hosting.jobs import Queue
from dashboard.hosting.library import EVERYBODY, Library
from dashboard.hosting.site import Site
from dashboard.hosting.workspaces import Workspace, Workspaces
from tests.support import cohort_of, server_config


def test_the_library_survives_a_restart_and_is_private_until_shared(tmp_path, small_fit):
    entry = Library(tmp_path).save("a", mmmcore.Analysis(small_fit.cohort), "Mine")
    library = Library(tmp_path)
    assert library.open("a", entry.id).cohort.n_patients == 120 and library.entries("b") == []
    with pytest.raises(mmmcore.InputError, match="not yours"):
        library.open("b", entry.id)
    library.share("a", entry.id, [EVERYBODY])
    analysis = library.open("b", entry.id)
    for attempt in (
        lambda: library.delete("b", entry.id),
        lambda: library.share("b", entry.id, []),
        lambda: library.save("b", analysis, "Taken", entry.id),
    ):
        with pytest.raises(mmmcore.InputError, match="not yours"):
            attempt()
    assert [each.title for each in library.entries("b")] == ["Mine"]


@pytest.mark.parametrize(
    ("claims", "expected"),
    [
        ({"email": "A@x.org"}, Person("a@x.org", True)),
        ({"email": "guest@x.org"}, Person("guest@x.org", False)),
        ({"email": "a@x.org", "email_verified": False}, None),
        ({"email": "a@x.org.example"}, None),
        ({"email": "a@x.org", "email_verified": True, "xms_edov": False}, None),
        ({"email": "a@x.org", "xms_edov": "False"}, None),
        ({"email": "a@x.org", "xms_edov": "0"}, None),
        ({"email": "a@x.org", "xms_edov": "1"}, Person("a@x.org", True)),
        ({"email": "x.org"}, None),
        ({"email": ["a@x.org"]}, None),
        ({"upn": "a@x.org"}, None),
        ({}, None),
    ],
)
def test_who_is_let_in(claims, expected):
    sign_in = SignIn(None, "", "", analysts={"*@x.org"}, readers={"guest@x.org"})
    assert sign_in.person(claims) == expected


def test_people_are_known_by_email_unless_another_claim_is_chosen(tmp_path):
    file = tmp_path / "s.toml"
    claims = {"email": "reader@example.org", "oid": "7F-01"}
    file.write_text(server_config(1, 2))
    assert read_config(file)[0].person(claims) == Person("reader@example.org", False)
    file.write_text(server_config(1, 2).replace("analyst1@example.org", "7f-01") + 'claim = "oid"')
    assert read_config(file)[0].person(claims) == Person("7f-01", True)


@pytest.mark.parametrize(("hours_ago", "expected"), [(11, Person("a@x.org", True)), (13, None)])
def test_a_sign_in_lapses(hours_ago, expected):
    site = Site(sign_in=SignIn(None, "", "", analysts={"*@x.org"}, readers=set()))
    claims = {"is_logged_in": True, "email": "a@x.org", "iat": time.time() - hours_ago * 3600}
    assert site.person(claims) == expected


def test_the_queue_keeps_its_limits():
    queue = Queue(mmmcore.Runner(), most_running=1, most_waiting=2)
    release = threading.Event()
    order = []

    def work(name, _runner):
        order.append(name)
        release.wait(30)

    jobs = [queue.submit(name, "", partial(work, name)) for name in "abc"]
    with pytest.raises(mmmcore.InputError, match="queue is full"):
        queue.submit("d", "", print)
    jobs[1].cancel()
    assert jobs[1].done.wait(30) and jobs[1].cancelled and "c" not in order
    release.set()
    assert jobs[2].done.wait(30) and order == ["a", "c"]


def test_an_unexpected_fault_keeps_its_text_out_of_the_log(caplog):
    job = Queue(mmmcore.Runner(), 1, 1).submit("a", "", lambda _: {}["patient 007"])
    assert job.done.wait(30) and "KeyError" in caplog.text and "007" not in caplog.text + job.error


def test_a_token_serves_only_its_owner_until_it_expires():
    spaces = Workspaces(60)
    space = spaces.create("a", None)
    assert spaces.find(space.token, "a") is space and spaces.find(space.token, "b") is None
    space.used = time.monotonic() - 61
    assert spaces.find(space.token, "a") is None


def write_notes(space, notes):
    space.update(space.analysis.cohort, lambda now: now.with_notes(notes), "the notes")


def test_work_that_was_undone_outlives_the_next_action():
    space = Workspace("a", mmmcore.Analysis(cohort_of(["AB"])))
    write_notes(space, "one")
    write_notes(space, "two")
    space.undo()
    space.undo()
    write_notes(space, "three")
    seen = []
    while space.history.done:
        space.undo()
        seen.append(space.analysis.notes)
    assert seen == ["", "two", "one"]


def test_a_jobs_parts_are_undone_together_but_not_with_an_edit_between_them():
    space = Workspace("a", mmmcore.Analysis(cohort_of(["AB"])))
    deliver = space.updater(space.analysis.cohort, "the job")
    deliver(lambda now: now.with_notes("part 1"))
    deliver(lambda now: now.with_notes("part 2"))
    write_notes(space, "edit")
    deliver(lambda now: now.with_notes("part 3"))
    assert [step.state.analysis.notes for step in space.history.done] == ["", "part 2", "edit"]


def test_trying_many_cohorts_does_not_push_out_a_fitted_one(small_fit):
    fitted = mmmcore.Analysis.of(small_fit)
    space = Workspace("a", fitted)
    for _ in range(2 * MOST_DATA_SETS):
        space.use(mmmcore.Analysis(cohort_of(["AB"])), "the new cohort")
    assert len(space.history.done) == MOST_DATA_SETS
    assert space.history.done[0].state.analysis is fitted


@pytest.mark.parametrize("n_undone", [0, 1, 2, 3])
def test_no_undo_or_redo_reaches_a_withdrawn_share(tmp_path, n_undone):
    library = Library(tmp_path)
    entry = library.save("a", mmmcore.Analysis(cohort_of(["AB"] * 3)), "Theirs")
    library.share("a", entry.id, ["b"])
    space = Workspace("b", mmmcore.Analysis(cohort_of(["AB"])))
    space.use(library.open("b", entry.id), "opening", entry=entry)
    write_notes(space, "mine")
    space.use(mmmcore.Analysis(cohort_of(["AB"] * 2)), "the new cohort")
    for _ in range(n_undone):
        space.undo()
    library.share("a", entry.id, [])
    assert space.drop_withdrawn(library) == (n_undone in (1, 2))
    steps = space.history.done + space.history.undone
    held = [space.analysis, *(step.state.analysis for step in steps)]
    assert {each.cohort.n_patients for each in held if each} == {1, 2}


def test_undoing_in_the_library_gives_back_no_share_and_is_for_the_owner_alone(tmp_path):
    library = Library(tmp_path)
    entry = library.save("a", mmmcore.Analysis(cohort_of(["AB"])), "Mine")
    library.share("a", entry.id, ["b"])
    copy = library.copy_of("a", entry)
    for attempt in (lambda: library.copy_of("b", entry), lambda: library.restore("b", copy)):
        with pytest.raises(mmmcore.InputError, match="not yours"):
            attempt()
    library.share("a", entry.id, [])
    library.restore("a", copy)
    assert library.entries("b") == []


def test_faults_at_the_start(tmp_path, capsys):
    with socket.socket() as taken:
        taken.bind(("127.0.0.1", 0))
        port = taken.getsockname()[1]
        good = server_config(1, port)  # bound, but not listening
        for text, words in (
            (good, "identity provider does not answer"),
            (good.replace("readers", "viewers"), "no setting 'viewers'"),
            (good.replace("0123456789", "0"), "too short"),
            (good + "[limits]\nidle_minutes = 0", "above 0"),
            (good + "claim = 3", "name of one claim"),
            ("[auth", "not valid TOML"),
        ):
            (tmp_path / "s.toml").write_text(text)
            assert main(f"serve --config {tmp_path}/s.toml --data {tmp_path}/data".split()) == 2
            assert words in capsys.readouterr().err
        assert main(f"fit t.csv --out {tmp_path}/o --scheduler tcp://127.0.0.1:{port}".split()) == 2
        assert "No Dask scheduler answers" in capsys.readouterr().err
        taken.listen()
        assert main(["--port", str(port), "--no-browser"]) == 2
        assert "in use" in capsys.readouterr().err
