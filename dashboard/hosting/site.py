"""One running dashboard: its settings, its queue and everybody's work."""

import math
from dataclasses import dataclass, field, replace
from pathlib import Path

from dashboard.hosting.config import Limits, SignIn, read_config
from dashboard.hosting.jobs import Queue
from dashboard.hosting.library import Library
from dashboard.hosting.workspaces import Workspaces
from mmmcore import Analysis, InputError, Runner

LOCAL_HOSTS = ("127.0.0.1", "localhost", "::1")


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
        self.queue = Queue(self.runner, self.limits.running_jobs, self.limits.waiting_jobs)
        self.workspaces = Workspaces(self.limits.idle_minutes * 60)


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
