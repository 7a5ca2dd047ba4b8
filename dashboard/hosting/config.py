"""The shared server's TOML file: sign-in, access and limits. docs/deployment.md describes it."""

import tomllib
from collections.abc import Mapping
from dataclasses import dataclass, fields
from pathlib import Path
from typing import Any
from urllib.parse import urlsplit

import requests

from mmmcore import InputError
from mmmcore.errors import quoted
from mmmcore.tables.sources import read_bytes

_AUTH_KEYS = ("redirect_uri", "cookie_secret", "client_id", "client_secret", "server_metadata_url")
_SHORTEST_SECRET = 32
_PROVIDER_SECONDS = 4


@dataclass(frozen=True)
class Limits:
    running_jobs: float = 1
    waiting_jobs: float = 8
    job_memory_gb: float = 4
    idle_minutes: float = 60
    sign_in_hours: float = 12


@dataclass(frozen=True)
class Person:
    name: str
    may_analyse: bool


@dataclass(frozen=True)
class SignIn:
    """Streamlit reads [auth] from `file` itself. The lists hold addresses, or "*@domain", in lower case."""

    file: Path
    public_host: str
    metadata_url: str
    analysts: frozenset[str]
    readers: frozenset[str]

    def person(self, claims: Mapping[str, Any]) -> Person | None:
        """None for somebody who is on neither list, or whose address the provider calls unverified."""
        address = claims.get("email")
        if (
            not isinstance(address, str)
            or not address.isascii()
            or claims.get("email_verified") in (False, "false")
        ):
            return None
        # A person's own entry outranks their domain's.
        for entry in (address.lower(), f"*@{address.lower().rpartition('@')[2]}"):
            if entry in self.analysts | self.readers:
                return Person(address.lower(), entry in self.analysts)
        return None

    def check_provider(self) -> None:
        try:
            requests.get(self.metadata_url, timeout=_PROVIDER_SECONDS).json()[
                "authorization_endpoint"
            ]
        except (requests.RequestException, KeyError, TypeError, ValueError):
            raise InputError(
                f"The identity provider does not answer at {self.metadata_url}. "
                "Check that it is running, and server_metadata_url under [auth]."
            ) from None


def read_config(path: Path) -> tuple[SignIn | None, Limits]:
    try:
        config = tomllib.loads(read_bytes(path).decode())
    except (tomllib.TOMLDecodeError, UnicodeError) as fault:
        raise InputError(
            f"{path} is not valid TOML: {fault}. Correct it, and save it as UTF-8."
        ) from None
    known = {
        "auth": None,
        "access": ("analysts", "readers"),
        "limits": [each.name for each in fields(Limits)],
    }
    for name, section in config.items():
        if name not in known or not isinstance(section, dict):
            raise InputError(
                f"{path}: {quoted(name)} is no section. Use [auth], [access] and [limits]."
            )
        if stray := [key for key in section if key not in (known[name] or section)]:
            raise InputError(
                f"{path}: [{name}] has no setting {quoted(stray[0])}. Use {', '.join(known[name] or ())}."
            )
    for name, value in config.get("limits", {}).items():
        if type(value) not in (int, float) or not value > 0:
            raise InputError(
                f"{path}: {name} under [limits] is {quoted(value)}. Give a number above 0."
            )
    sign_in = (
        _sign_in(path, config.get("auth", {}), config.get("access", {}))
        if config.keys() - {"limits"}
        else None
    )
    return sign_in, Limits(**config.get("limits", {}))


def _sign_in(path: Path, auth: dict[str, Any], access: dict[str, Any]) -> SignIn:
    if lacking := [key for key in _AUTH_KEYS if not (auth.get(key) and isinstance(auth[key], str))]:
        raise InputError(
            f"{path}: [auth] lacks {', '.join(lacking)}. Add them, as in docs/deployment.md."
        )
    if len(auth["cookie_secret"]) < _SHORTEST_SECRET:
        raise InputError(
            f"{path}: cookie_secret is too short. Give at least {_SHORTEST_SECRET} random characters."
        )
    redirect = urlsplit(auth["redirect_uri"])
    if not redirect.hostname or redirect.path != "/oauth2callback":
        raise InputError(
            f"{path}: redirect_uri must be this server's public address, then /oauth2callback."
        )
    lists = [access.get(role, []) for role in ("analysts", "readers")]
    if not lists[0] or not all(
        isinstance(each, list) and all("@" in str(x) for x in each) for each in lists
    ):
        raise InputError(
            f"{path}: [access] needs analysts, and may have readers. Give each as a list of addresses."
        )
    analysts, readers = (frozenset(str(entry).strip().lower() for entry in each) for each in lists)
    return SignIn(path.resolve(), redirect.hostname, auth["server_metadata_url"], analysts, readers)
