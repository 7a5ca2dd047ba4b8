"""Shorten names so that each part of a combination shows, and no two become equal."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence

JOINER = " + "  # between the parts of a combination
CUT = "…"
_LEAST_ROOM = 7  # characters of a part, even if the whole then takes more than its room
_LEAST_AFTER_CUT = 6  # characters of the place where a part differs from its rivals


def shortened(name: str, room: int, rivals: Sequence[str] = ()) -> str:
    """The name in about `room` characters, keeping what tells it from `rivals`.

    Example:
        >>> shortened("Acetaminophen 325 MG Oral Tablet + Amoxicillin", 28)
        'Acetaminophen… + Amoxicillin'
    """
    if len(name) <= room:
        return name
    parts = name.split(JOINER)
    rooms = _shared_out(room - len(JOINER) * (len(parts) - 1), [len(part) for part in parts])
    rival_parts = [part for rival in rivals for part in rival.split(JOINER)]
    return JOINER.join(_cut(part, own, rival_parts) for part, own in zip(parts, rooms, strict=True))


def short_names(names: Iterable[str], room: int) -> dict[str, str]:
    """Each name `shortened`. Those that cannot be told apart in that room stay whole."""
    alike = defaultdict(list)
    for name in dict.fromkeys(names):
        alike[shortened(name, room)].append(name)
    found = {}
    for short, group in alike.items():
        for name in group:
            found[name] = short if len(group) == 1 else shortened(name, room, rivals=group)
    uses = Counter(found.values())
    return {name: short if uses[short] == 1 else name for name, short in found.items()}


def _shared_out(room: int, lengths: list[int]) -> list[int]:
    """Equal shares, with what a short part leaves going to the longer ones."""
    rooms = [0] * len(lengths)
    shortest_first = sorted(range(len(lengths)), key=lengths.__getitem__)
    for n_done, part in enumerate(shortest_first):
        share = room // (len(lengths) - n_done)
        rooms[part] = min(lengths[part], max(share, _LEAST_ROOM))
        room -= rooms[part]
    return rooms


def _cut(part: str, room: int, rivals: Sequence[str]) -> str:
    if len(part) <= room:
        return part
    in_common = [_opening_in_common(part, rival) for rival in rivals if rival != part]
    differs_at = max(in_common, default=0)
    if differs_at < room - len(CUT):
        return _opening(part, room, keep=differs_at + 1)
    head = _opening(part, max(room // 2, _LEAST_ROOM))
    room_left = max(room - len(head), _LEAST_AFTER_CUT)
    start = part.rfind(" ", 0, differs_at) + 1
    if differs_at - start >= room_left - len(CUT) or start < len(head):
        start = differs_at
    return head + _opening(part[start:], room_left, keep=differs_at - start + 1)


def _opening_in_common(one: str, other: str) -> int:
    pairs = enumerate(zip(one, other, strict=False))
    return next((i for i, (own, theirs) in pairs if own != theirs), min(len(one), len(other)))


def _opening(text: str, room: int, keep: int = 0) -> str:
    """Cut at a word, if that keeps `keep` characters and most of the room."""
    if len(text) <= room:
        return text
    end = text.rfind(" ", 0, room)
    if end < max(keep, room * 2 // 3):
        end = room - len(CUT)
    return text[:end].rstrip(" ,/") + CUT
