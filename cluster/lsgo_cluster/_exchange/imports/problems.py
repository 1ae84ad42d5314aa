"""Which problem a name in a file, such as F7, stands for."""

import re
from collections import defaultdict
from collections.abc import Mapping
from typing import NoReturn

import lsgo
from lsgo._runner import catalog, errors
from lsgo_cluster._exchange.imports.headings import plain
from lsgo_cluster._store.imported import identity
from lsgo_cluster._study import Entry
from lsgo_cluster._words import listed

_SUITES = {plain(suite): suite for suite in catalog.SUITES}
_DECIMAL = re.compile(r"\d+[.,]\d+")  # a result, and no function's number
_FUNCTION = "(?:f|fun|func|function|problem)?"
_NUMBERED = re.compile(rf"(?:({'|'.join(_SUITES)})(?:lsgo)?)?{_FUNCTION}0*(\d{{1,4}})")

Stated = Mapping[str, int]  # the dimension and the instance, if the file or the user gives them


def _suite_of(entry: Entry) -> str:
    return entry.name.partition("/")[0]


def _own_suites(known: list[Entry]) -> dict[str, dict[str, list[Entry]]]:
    """The user's problems with names such as "cec2022/f1 d10", by suite, and then by "f1d10" and by "f1"."""
    suites: dict[str, dict[str, list[Entry]]] = defaultdict(dict)
    for entry in known:
        if "/" in entry.name and "benchmark" not in entry.settings:
            suite = plain(_suite_of(entry))
            for name in {_short(entry.name, suite), _short(entry.function, suite)}:
                suites[suite].setdefault(name, []).append(entry)
    return suites


def _short(name: str, suite: str) -> str:
    """Without its suite, and with a function's number spelt in one way: F01, fun1 and 1 are f1."""
    if _DECIMAL.fullmatch(name):
        return name
    return re.sub(rf"^{_FUNCTION}0*(?=\d)", "f", plain(name).removeprefix(suite))


def _only_one(written: str, suites: set[str]) -> str | None:
    if len(suites) > 1:
        flags = " or ".join(f"--suite {suite}" for suite in sorted(suites))
        raise ValueError(f'"{written}" is ambiguous. Add {flags}.')
    return min(suites, default=None)


class Problems:
    """Those of a folder, and any benchmark. What cannot be settled raises a ValueError that says why."""

    def __init__(self, known: list[Entry], minima: Mapping[str, float], closed: bool) -> None:
        """A `closed` folder, which has a study, takes no new problem but a benchmark."""
        self._closed = closed
        self._known = list(map(identity, known))
        self._names = {plain(entry.name) for entry in known}
        self._instances = {entry.name: entry.instance for entry in known}
        self._own_suites = _own_suites(self._known)
        self._minima = minima

    def is_name(self, text: str) -> bool:
        """A bare number is none, though under a heading such as "Function" it stands for one."""
        word = plain(text)
        if not word or word.isdigit():
            return False
        return word in self._names or bool(_NUMBERED.fullmatch(word) or self._members_called(text, None))

    def find(self, written: str, suite: str | None, stated: Stated) -> Entry:
        """The problem that is `written` in a file: one of the folder's if it can be, or else a new one."""
        written = re.sub(r"^(\d+)\.0$", r"\1", written)
        numbered = None if _DECIMAL.fullmatch(written) else _NUMBERED.fullmatch(plain(written))
        named = [entry for entry in self._known if entry.name == written]
        named = named or [entry for entry in self._known if plain(entry.name) == plain(written)]
        if named and not (numbered and suite):
            return self._fitting(written, named, stated) or self._variant(written, named[0], stated)
        if members := self._members_called(written, suite):
            suites = {_suite_of(entry) for entry in members}
            if numbered and not (suite or numbered[1]):
                suites |= self._built_in_suites()
            _only_one(written, suites)
            return self._fitting(written, members, stated) or _refuse(members[0], stated)
        if suite and plain(suite) in self._own_suites.keys() - _SUITES.keys():
            return self._new(f"{suite}/{written}", stated)
        if numbered and (suite := numbered[1] or suite or _only_one(written, self._built_in_suites())):
            if plain(suite) not in _SUITES:
                raise ValueError(errors.unknown("suite", suite, catalog.SUITES))
            return self._benchmark(written, f"{_SUITES[plain(suite)]}/f{numbered[2]}", stated)
        return self._new(written, stated)

    def _members_called(self, written: str, suite: str | None) -> list[Entry]:
        """Of the user's suites, or of this one. A name may leave out its suite, dimension and instance."""
        suites = [own for own in self._own_suites if suite is None or plain(suite) == own]
        return [entry for own in suites for entry in self._own_suites[own].get(_short(written, own), [])]

    def _variant(self, written: str, known: Entry, stated: Stated) -> Entry:
        """A known problem in another dimension or instance, which only a benchmark can have."""
        if "benchmark" not in known.settings:
            _refuse(known, stated)
        return self._benchmark(written, known.settings["benchmark"], stated)

    def _new(self, written: str, stated: Stated) -> Entry:
        """A problem of the user's own that the folder does not have yet."""
        if self._closed:
            unknown = errors.unknown("problem", written, [entry.name for entry in self._known])
            raise ValueError(f"{unknown} To change a name, use --rename OLD=NEW.")
        if "dimension" not in stated:
            raise ValueError(
                f'"{written}" names no benchmark, and the folder has no such problem. For a benchmark, add '
                "--suite, such as --suite cec2013; for a problem of your own, add --dimension."
            )
        return Entry(written, {"dimension": stated["dimension"]})

    def minimum(self, problem: Entry) -> float | None:
        settings = problem.settings
        name = settings.get("benchmark")
        if problem.name in self._minima:
            return self._minima[problem.name]
        if "compose" in settings:
            return lsgo.compose(**settings["compose"]).minimum
        if not name:
            return settings.get("minimum")
        if name.startswith("cec2013/"):  # which could not be built without its data
            return None if name == f"cec2013/f{catalog.cec2013.CONFLICTING}" else 0.0
        return lsgo.benchmark(name, dimension=settings["dimension"], instance=settings["instance"]).minimum

    def _built_in_suites(self) -> set[str]:
        """The paper's ten have numbers of their own beside those of CEC2010."""
        names = [name for entry in self._known for name in (entry.name, entry.settings.get("benchmark", ""))]
        return {name.partition("/")[0] for name in names if "/" in name} & {*catalog.SUITES}

    def _benchmark(self, written: str, name: str, stated: Stated) -> Entry:
        official = catalog.official_name(name)
        same = [entry for entry in self._known if entry.settings.get("benchmark") == official]
        if found := self._fitting(written, same, stated):
            return found
        if same and self._closed:
            _refuse(same[0], stated)
        # A function that the study lacks has the size and the instance of those that it has.
        suite = official.partition("/")[0]
        siblings = [
            e.settings for e in self._known if e.settings.get("benchmark", "").startswith(f"{suite}/")
        ]
        chosen = dict(stated)
        for key in ("dimension", "instance") if suite != "cec2013" else ():
            values = {settings[key] for settings in siblings}
            if key not in chosen and len(values) > 1:
                raise ValueError(f'"{written}" is not in the study, and needs a column for its {key}.')
            if values:
                chosen.setdefault(key, values.pop())
        first = catalog.first_instance(name)
        instance = chosen.get("instance", first)
        size = catalog.check(name, chosen.get("dimension"), instance)
        if suite in catalog.bbob.SUITES:  # as a spec names them
            name += f" d{size}" if instance == first else f" d{size} i{instance}"
        if taken := [entry for entry in self._known if entry.name == name]:
            _refuse(taken[0], stated)
        return Entry(name, {"benchmark": official, "dimension": size, "instance": instance})

    def _fitting(self, written: str, entries: list[Entry], stated: Stated) -> Entry | None:
        fitting = [e for e in entries if all(e.settings.get(key, n) == n for key, n in stated.items())]
        if "instance" in stated:  # in a suite of the user's, the first instance need not be named
            same = [e for e in fitting if self._instances[e.name] == stated["instance"]]
            fitting = same or [e for e in fitting if self._instances[e.name] is None]
        if len(fitting) > 1:
            raise ValueError(
                f'"{written}" could be any of {listed(entry.name for entry in fitting)}. Add --dimension, '
                "columns for the dimension and the instance, or --rename OLD=NEW."
            )
        return fitting[0] if fitting else None


def _refuse(entry: Entry, stated: Stated) -> NoReturn:
    theirs = listed(f"{key} {count}" for key, count in stated.items())
    ours = listed(f"{key} {entry.settings.get(key)}" for key in stated)
    raise ValueError(
        f'these runs have {theirs or "another function"}, but the problem "{entry.name}" has '
        f"{ours or 'its own'}. Choose the rows with --where, or import them into another folder."
    )
