"""The headings of a history, where a variable or an output may be named like another column."""

from collections.abc import Collection, Iterator
from itertools import count, islice

OWN_COLUMNS = ("evaluation", "value", "feasible", "violation", "seconds", "failure")
KNOWN = "known"  # one more, in the history of a run that was given known evaluations
VARIABLE, OUTPUT = "variable.", "output."


def heading_of(name: str, prefix: str, taken: Collection[str]) -> str:
    """The name, with the prefix as often as it takes for no two names to get the same heading."""
    stem, depth = _without(prefix, name)
    return next(islice(_free_headings(stem, prefix, taken), depth, None))


def name_under(heading: str, prefix: str, taken: Collection[str]) -> str:
    """The name for which `heading_of` gives this heading."""
    stem, depth = _without(prefix, heading)
    return prefix * sum(prefix * k + stem not in taken for k in range(depth)) + stem


def _free_headings(stem: str, prefix: str, taken: Collection[str]) -> Iterator[str]:
    return (prefix * k + stem for k in count() if prefix * k + stem not in taken)


def _without(prefix: str, name: str) -> tuple[str, int]:
    """What follows the prefixes, and their number."""
    depth = 0
    while name.startswith(prefix):
        name = name.removeprefix(prefix)
        depth += 1
    return name, depth
