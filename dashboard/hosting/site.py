"""One running dashboard: its settings, its queue and everybody's work."""

import math
import time
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from dashboard.hosting.config import Limits, Person, SignIn, read_config
from dashboard.hosting.jobs import Queue
from dashboard.hosting.library import Library
from dashboard.hosting.workspaces import Workspaces
from mmmcore import Analysis, InputError, Runner

LOCAL_HOSTS = ("127.0.0.1", "localhost", "::1")
_SECONDS_AN_HOUR = 3600


@dataclass
class Site:
    """`opened` is what each new visitor starts with."""

    host: str = LOCAL_HOSTS[0]
    opened: Analysis | None = None
    read_only: bool = False
    sign_in: SignIn | None = None
    library: Library | None = None
    limits: Limits = field(default_factory=lambda: Limits(running_jobs=2, idle_minutes=math.inf))
    runner: Runner = field(default_factory=Runner)

    def __post_init__(self) -> None:
        self.workspaces = Workspaces(self.limits.idle_minutes * 60, self.runner.memory)
        self.budget = self.workspaces.budget
        self.queue = Queue(
            self.runner, self.limits.running_jobs, self.limits.waiting_jobs, self.budget
        )

    def person(self, claims: Mapping[str, Any]) -> Person | None:
        """None unless the visitor has signed in, not too long ago, and is on the server's lists."""
        if self.sign_in is None:
            return Person("local", may_analyse=not self.read_only)
        return self.sign_in.person(claims) if self.is_signed_in(claims) else None

    def is_signed_in(self, claims: Mapping[str, Any]) -> bool:
        if not claims.get("is_logged_in"):
            return False
        issued: float = claims.get("iat") or 0
        hours_since = (time.time() - issued) / _SECONDS_AN_HOUR
        return hours_since < self.limits.sign_in_hours


def shared_site(host: str, config: Path | None, data: Path, runner: Runner) -> Site:
    sign_in, limits = read_config(config) if config else (None, Limits())
    if sign_in is None and host not in LOCAL_HOSTS:
        raise InputError(
            f"--host {host} would let other machines in, and no sign-in is configured. "
            "Give --config a file with [auth] and [access], as in docs/deployment.md, "
            "or listen on 127.0.0.1."
        )
    if sign_in is not None:
        sign_in.check_provider()
    workers = runner.workers
    if not workers and not runner.executor:
        workers = max(runner.n_workers - 1, 1)  # a core stays for pages
    runner = replace(runner, workers=workers, memory=runner.memory or limits.job_memory_gb)
    return Site(host, sign_in=sign_in, library=Library(data), limits=limits, runner=runner)


# The launcher replaces this before any page runs.
current = Site()
