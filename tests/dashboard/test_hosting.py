import socket
import threading
import time

import pytest

import mmmcore
from dashboard.cli import main
from dashboard.hosting.config import Person, SignIn
from dashboard.hosting.jobs import Queue
from dashboard.hosting.library import EVERYBODY, Library
from dashboard.hosting.workspaces import Workspaces
from tests.support import server_config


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
        ({}, None),
    ],
)
def test_who_is_let_in(claims, expected):
    assert (
        SignIn(None, "", "", frozenset({"*@x.org"}), frozenset({"guest@x.org"})).person(claims)
        == expected
    )


def test_the_queue_keeps_its_limits():
    queue, release, order = Queue(mmmcore.Runner(), 1, 2), threading.Event(), []
    jobs = [
        queue.submit(name, "", lambda _, name=name: (order.append(name), release.wait(30)))
        for name in "abc"
    ]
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
            ("[auth", "not valid TOML"),
        ):
            (tmp_path / "s.toml").write_text(text)
            assert main(f"serve --config {tmp_path}/s.toml --data {tmp_path}/data".split()) == 2
            assert words in capsys.readouterr().err
        assert main(f"fit t.csv --out {tmp_path}/o --scheduler tcp://127.0.0.1:{port}".split()) == 2
        assert "No Dask scheduler answers" in capsys.readouterr().err
        taken.listen()
        assert (
            main(["--port", str(port), "--no-browser"]) == 2 and "in use" in capsys.readouterr().err
        )
