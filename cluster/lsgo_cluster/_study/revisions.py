"""Which revision of an algorithm makes a trial, and the words for trials of several in one study."""

from collections.abc import Collection
from contextlib import suppress
from typing import Any

from lsgo import InputError
from lsgo._runner import algorithms
from lsgo_cluster._words import listed


def built_in_parts(settings: dict[str, Any]) -> dict[str, Any]:
    """The names among an entry's settings that are the engine's. The user's own are "file.py:name"."""
    return {
        key: settings[key]
        for key in ("base", "method", "grouping", "optimizer", "schedule")
        if isinstance(settings.get(key), str) and ":" not in settings[key]
    }


def current_revision(settings: dict[str, Any]) -> int:
    """Of an algorithm or a grouping method, as this release runs it."""
    names = built_in_parts(settings)
    with suppress(InputError):  # a name that only a later release knows
        if "base" in names:
            return algorithms.resolve(names.pop("base"), names).revision
        if "method" in names:
            return algorithms.revision_of(algorithms.grouping_method(names["method"], {})[1])
    return 1


def mixed_revisions(name: str, revisions: Collection[int]) -> str:
    return (
        f"The trials of {name} come from its revisions {listed(map(str, sorted(revisions)))}, which can give "
        "different results for one seed, and the statistics pool them. To keep them apart, give the entry a "
        "new name, or run the study in a new folder."
    )
