"""The built-in drug maps, from ms_therapies.toml."""

import tomllib
from pathlib import Path

from mmmcore.cohort.treatments.drug_map import DrugMap

_THERAPIES = tomllib.loads(Path(__file__).with_name("ms_therapies.toml").read_text("utf-8"))


def _built_in(classes: str) -> DrugMap:
    """The map whose classes stand under this key of each therapy."""
    found = DrugMap()
    for therapy in _THERAPIES.values():
        if classes not in therapy:
            continue
        for name in (*therapy["names"], *therapy["codes"], *therapy.get("elsewhere", ())):
            found[name] = therapy[classes]
            if "lasts" in therapy:
                found.lasts[name] = float(therapy["lasts"])
    return found


BUILT_IN = {
    "ms-paper": _built_in("paper"),
    "ms": _built_in("ms"),
    "ms-efficacy": _built_in("efficacy"),
}
THERAPY_OF = {
    name: key
    for key, therapy in _THERAPIES.items()
    for name in (*therapy["names"], *therapy["codes"], *therapy.get("elsewhere", ()))
}
FOR_OTHER_DISEASES = frozenset(
    name for therapy in _THERAPIES.values() for name in therapy.get("elsewhere", ())
)
