"""How an entry's settings differ from those of its stored trials."""

import json
from collections.abc import Iterator
from contextlib import suppress
from typing import Any

from lsgo_cluster._study import FAILURE_KEYS


def describe_changes(
    section: str, stored: dict[str, Any], wanted: dict[str, Any], had_failures: bool = False
) -> Iterator[str]:
    """One phrase for each difference. A setting newer than the trials is none while it has its default."""
    if stored.keys() != wanted.keys():
        stored = _defaults(section, stored) | stored
        wanted = _defaults(section, wanted) | wanted
    for key in wanted | stored:
        was, now = stored.get(key), wanted.get(key)
        if _same(was, now) or (section == "problems" and key in FAILURE_KEYS and not had_failures):
            continue
        if key == "code" and was and now:
            yield from _describe_code(was, now)
        elif section == "problems" and key == "variables" and was and now:
            yield from _describe_variables(dict(was), dict(now))
        elif section == "problems" and key == "constraints" and set(was or ()) != set(now or ()):
            yield from (f'the limit "{text}" is gone' for text in was or () if text not in (now or ()))
            yield from (f'the limit "{text}" is new' for text in now or () if text not in (was or ()))
        else:
            yield _describe(key, was, now)


def _defaults(section: str, settings: dict[str, Any]) -> dict[str, Any]:
    """Every option that this release has for the built-in parts of an entry, with its default."""
    from lsgo import InputError
    from lsgo._runner import algorithms
    from lsgo_cluster._study.revisions import built_in_parts

    names = built_in_parts(settings)  # the user's own have no options that a release could add
    with suppress(InputError):  # a name that only a later release knows
        if section == "algorithms" and "base" in names:
            return algorithms.resolve(names.pop("base"), names).settings
        if section == "groupings" and "method" in names:
            return algorithms.resolve_grouping(names["method"], {})[1]
    return {}


def _same(was: Any, now: Any) -> bool:
    return bool(was == now) or json.dumps(was) == json.dumps(now)  # NaN equals itself only as text


def _describe_code(was: dict[str, str], now: dict[str, str]) -> Iterator[str]:
    """Both map the names of the user's files to their digests."""
    for file in now | was:
        if file not in was or file not in now:
            yield f"{file} is {'now' if file in now else 'no longer'} used"
        elif was[file] != now[file]:
            yield f"{file} has been edited"


def _describe_variables(was: dict[str, Any], now: dict[str, Any]) -> Iterator[str]:
    if was == now:
        yield "the variables are in another order"
    for name in now | was:
        if name not in was or name not in now:
            yield f'the variable "{name}" is {"new" if name in now else "gone"}'
            continue
        for key in now[name] | was[name]:
            if was[name].get(key) != now[name].get(key):
                yield _describe(f"{name}.{key}", was[name].get(key), now[name].get(key))


def _describe(key: str, was: Any, now: Any) -> str:
    if isinstance(was, list) and isinstance(now, list) and len(was) == len(now):
        index = next(index for index in range(len(was)) if not _same(was[index], now[index]))
        return _describe(f"{key}[{index}]", was[index], now[index])
    return f"{key} was {_shown(was)}, and is now {_shown(now)}"


def _shown(value: Any) -> str:
    text = "not set" if value is None else json.dumps(value, ensure_ascii=False)
    return text if len(text) <= 60 else f"{text[:57]}..."
