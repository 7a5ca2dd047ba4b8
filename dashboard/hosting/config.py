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
_DEFAULT_CLAIM = "email"
_VERIFYING_CLAIMS = ("email_verified", "xms_edov")  # the standard's, and Microsoft Entra's
_VERIFIED = ("true", "1")  # providers send a truth value, a number or text
_STREAMLITS_CLAIMS = ("is_logged_in", "origin", "provider", "tokens")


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
    """Streamlit reads [auth] from `file` itself.

    The lists hold values of the ID token's `claim`, or "*@domain", in lower case.
    """

    file: Path
    public_host: str
    metadata_url: str
    analysts: frozenset[str]
    readers: frozenset[str]
    claim: str = _DEFAULT_CLAIM

    def person(self, claims: Mapping[str, Any]) -> Person | None:
        """None for somebody on neither list, or whose claims have a fault."""
        if self.fault_in(claims) is not None:
            return None
        name = claims[self.claim].lower()
        entries = [name]  # a person's own entry outranks their domain's
        if "@" in name:
            entries.append("*@" + name.rpartition("@")[2])
        for entry in entries:
            if entry in self.analysts | self.readers:
                return Person(name=name, may_analyse=entry in self.analysts)
        return None

    def fault_in(self, claims: Mapping[str, Any]) -> str | None:
        """Why these claims identify nobody, if so. It is for the log, so it quotes no value."""
        name = claims.get(self.claim)
        if not name:
            present = [key for key in claims if claims[key] and key not in _STREAMLITS_CLAIMS]
            return (
                f"The ID token lacks the claim {quoted(self.claim)}. Have the provider send it, "
                f"or set claim under [access] to one that it has: {', '.join(sorted(present))}."
            )
        # Outside ASCII, two different names can have the same lower case.
        if not isinstance(name, str) or not name.isascii():
            return f"The claim {quoted(self.claim)} is not one name in ASCII letters."
        for key in _VERIFYING_CLAIMS:
            verdict = claims.get(key)
            if verdict is not None and str(verdict).lower() not in _VERIFIED:
                return f"The provider marks the address as unverified, in the claim {quoted(key)}."
        return None

    def check_provider(self) -> None:
        try:
            metadata = requests.get(self.metadata_url, timeout=_PROVIDER_SECONDS).json()
            metadata["authorization_endpoint"]  # every real provider has one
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
    _check_names(path, config)
    limits = _limits(path, config.get("limits", {}))
    if "auth" not in config and "access" not in config:
        return None, limits
    return _sign_in(path, config.get("auth", {}), config.get("access", {})), limits


def _check_names(path: Path, config: dict[str, Any]) -> None:
    settings = {
        "access": ["analysts", "readers", "claim"],
        "limits": [each.name for each in fields(Limits)],
    }
    for name, section in config.items():
        if name not in ("auth", *settings) or not isinstance(section, dict):
            raise InputError(
                f"{path}: {quoted(name)} is no section. Use [auth], [access] and [limits]."
            )
        if name == "auth":  # Streamlit reads it, and knows more settings than Pathmix does
            continue
        for key in section:
            if key not in settings[name]:
                known = ", ".join(settings[name])
                raise InputError(f"{path}: [{name}] has no setting {quoted(key)}. Use {known}.")


def _limits(path: Path, section: dict[str, Any]) -> Limits:
    for name, value in section.items():
        if type(value) not in (int, float) or not value > 0:
            raise InputError(
                f"{path}: {name} under [limits] is {quoted(value)}. Give a number above 0."
            )
    return Limits(**section)


def _sign_in(path: Path, auth: dict[str, Any], access: dict[str, Any]) -> SignIn:
    lacking = [key for key in _AUTH_KEYS if not auth.get(key) or not isinstance(auth[key], str)]
    if lacking:
        raise InputError(
            f"{path}: [auth] lacks {', '.join(lacking)}. Add them, as in docs/deployment.md."
        )
    if len(auth["cookie_secret"]) < _SHORTEST_SECRET:
        raise InputError(
            f"{path}: cookie_secret is too short. "
            f"Give at least {_SHORTEST_SECRET} random characters."
        )
    redirect = urlsplit(auth["redirect_uri"])
    if not redirect.hostname or redirect.path != "/oauth2callback":
        raise InputError(
            f"{path}: redirect_uri must be this server's public address, then /oauth2callback."
        )
    claim = access.get("claim", _DEFAULT_CLAIM)
    if not isinstance(claim, str) or not claim.strip() or claim in _STREAMLITS_CLAIMS:
        raise InputError(
            f"{path}: claim under [access] is {quoted(claim)}. "
            'Give the name of one claim of the ID token, such as "upn".'
        )
    analysts = access.get("analysts", [])
    readers = access.get("readers", [])
    if not analysts or not _are_names(analysts, claim) or not _are_names(readers, claim):
        kind = "addresses" if claim == _DEFAULT_CLAIM else f"values of the claim {quoted(claim)}"
        raise InputError(
            f"{path}: [access] needs analysts, and may have readers. Give each as a list of {kind}."
        )
    return SignIn(
        file=path.resolve(),
        public_host=redirect.hostname,
        metadata_url=auth["server_metadata_url"],
        analysts=_in_lower_case(analysts),
        readers=_in_lower_case(readers),
        claim=claim.strip(),
    )


def _are_names(entries: object, claim: str) -> bool:
    if not isinstance(entries, list) or not all(isinstance(entry, str) for entry in entries):
        return False
    if claim == _DEFAULT_CLAIM:
        return all("@" in entry for entry in entries)
    return all(entry.strip() not in ("", "*") for entry in entries)


def _in_lower_case(entries: list[object]) -> frozenset[str]:
    return frozenset(str(entry).strip().lower() for entry in entries)
