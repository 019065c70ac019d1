"""Column names: made distinct, and matched between tables."""

import re
import unicodedata
from collections.abc import Iterable, Sequence
from functools import lru_cache

from sdcli.errors import InputError
from sdcli.text import listed, quoted


def distinct_names(labels: Iterable[str]) -> list[str]:
    """Trim the labels. An empty one becomes `Unnamed: 3` and a repeat `x.1`, as they do in pandas."""
    wanted = [
        label.encode(errors="replace").decode().strip() or f"Unnamed: {i}" for i, label in enumerate(labels)
    ]
    reserved, names = set(wanted), dict[str, None]()
    repeats: dict[str, int] = {}
    for stem in wanted:
        name = stem
        while name in names or (name != stem and name in reserved):
            repeats[stem] = repeats.get(stem, 0) + 1
            name = f"{stem}.{repeats[stem]}"
        names[name] = None
    return list(names)


def is_unnamed(name: str) -> bool:
    """Whether a column had no label, like the one that a separator at the end of every line makes."""
    return bool(re.fullmatch(r"Unnamed: [1-9]\d*", name))


def positional_names(count: int) -> list[str]:
    """Name the columns of an array, or of a file without a header."""
    return [f"x{i + 1}" for i in range(count)]


@lru_cache(maxsize=65_536)
def folded(name: str) -> str:
    return unicodedata.normalize("NFKC", name).strip().casefold()


def find_names(wanted: Sequence[str], names: Sequence[str]) -> dict[str, str]:
    """Map each wanted name to its column. Case and outer spaces are ignored where that is unambiguous."""
    present, asked = set(names), set(wanted)
    found = {name: name for name in wanted if name in present}
    if len(found) < len(asked):
        spare: dict[str, list[str]] = {}
        for name in names:
            if name not in asked:
                spare.setdefault(folded(name), []).append(name)
        unmatched = [folded(name) for name in asked if name not in found]
        for name in asked - set(found):
            if len(options := spare.get(folded(name), [])) == 1 and unmatched.count(folded(name)) == 1:
                found[name] = options[0]
    return found


def renamed(names: Sequence[str], renames: dict[str, str] | None) -> list[str]:
    return [(renames or {}).get(name, name) for name in names]


def match_names(wanted: Sequence[str], names: Sequence[str], source: str, purpose: str) -> list[str]:
    """Return the column for each wanted name, or raise. `purpose` says who asked for them."""
    found = find_names(wanted, names)
    if absent := [name for name in wanted if name not in found]:
        if alike := [name for name in names if folded(name) == folded(absent[0])]:
            raise InputError(
                f"{source}: {quoted(absent[0])} ({purpose}) is ambiguous beside {listed(alike)}. "
                "Match its case."
            )
        raise InputError(
            f"{source} has no column {listed(absent)} ({purpose}). Its columns are {listed(names)}."
        )
    return [found[name] for name in wanted]
