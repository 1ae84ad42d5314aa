"""Which problem a name in a file, such as F7, stands for."""

import re
from collections.abc import Mapping, Sequence
from typing import NoReturn

import lsgo
from lsgo._runner import catalog, errors
from lsgo_cluster._exchange.imports.headings import plain
from lsgo_cluster._store.imported import identity
from lsgo_cluster._study import Entry
from lsgo_cluster._words import listed

_SUITES = {plain(suite): suite for suite in catalog.SUITES}
_NUMBERED = re.compile(rf"(?:({'|'.join(_SUITES)})(?:lsgo)?)?(?:f|fun|func|function|problem)?0*(\d{{1,4}})")


class Problems:
    """Those of a folder, and any benchmark. What cannot be settled raises a ValueError that says why."""

    def __init__(self, known: Sequence[Entry], minima: Mapping[str, float], closed: bool) -> None:
        """A `closed` folder, which has a study, takes no new problem but a benchmark."""
        self._closed = closed
        self._known = [identity(entry) for entry in known]
        self._names = {plain(entry.name) for entry in known}
        self._minima = minima

    def is_name(self, text: str) -> bool:
        """A bare number is none, though under a heading such as "Function" it stands for one."""
        word = plain(text)
        return bool(word) and not word.isdigit() and (word in self._names or bool(_NUMBERED.fullmatch(word)))

    def find(self, written: str, suite: str | None, stated: Mapping[str, int]) -> Entry:
        """`stated` holds the dimension and the instance, if the file or the user gives them."""
        written = re.sub(r"^(\d+)\.0$", r"\1", written)
        numbered = None if re.fullmatch(r"\d+[.,]\d+", written) else _NUMBERED.fullmatch(plain(written))
        named = [entry for entry in self._known if entry.name == written]
        named = named or [entry for entry in self._known if plain(entry.name) == plain(written)]
        if named and not (numbered and suite):
            return self._fitting(written, named, stated) or self._variant(written, named[0], stated)
        if numbered and (suite := numbered[1] or suite or self._only_suite(written)):
            if plain(suite) not in _SUITES:
                raise ValueError(errors.unknown("suite", suite, catalog.SUITES))
            return self._benchmark(written, f"{_SUITES[plain(suite)]}/f{numbered[2]}", stated)
        return self._new(written, stated)

    def _variant(self, written: str, known: Entry, stated: Mapping[str, int]) -> Entry:
        """A known problem in another dimension or instance, which only a benchmark can have."""
        if "benchmark" not in known.settings:
            self._refuse(known, stated)
        return self._benchmark(written, known.settings["benchmark"], stated)

    def _new(self, written: str, stated: Mapping[str, int]) -> Entry:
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
        if "compose" in settings and problem.name not in self._minima:
            return lsgo.compose(**settings["compose"]).minimum
        if problem.name in self._minima or "benchmark" not in settings:
            return self._minima.get(problem.name, settings.get("minimum"))
        if settings["benchmark"].startswith("cec2013/"):  # which could not be built without its data
            return None if settings["benchmark"] == f"cec2013/f{catalog.cec2013.CONFLICTING}" else 0.0
        size, instance = settings["dimension"], settings["instance"]
        return lsgo.benchmark(settings["benchmark"], dimension=size, instance=instance).minimum

    def _only_suite(self, written: str) -> str | None:
        """The paper's ten have numbers of their own beside those of CEC2010."""
        names = [name for entry in self._known for name in (entry.name, entry.settings.get("benchmark", ""))]
        suites = sorted({name.partition("/")[0] for name in names if "/" in name} & {*catalog.SUITES})
        if len(suites) > 1:
            raise ValueError(f'"{written}" is ambiguous. Add {" or ".join(f"--suite {s}" for s in suites)}.')
        return suites[0] if suites else None

    def _benchmark(self, written: str, name: str, stated: Mapping[str, int]) -> Entry:
        official = catalog.official_name(name)
        same = [entry for entry in self._known if entry.settings.get("benchmark") == official]
        if found := self._fitting(written, same, stated):
            return found
        if same and self._closed:
            self._refuse(same[0], stated)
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
            self._refuse(taken[0], stated)
        return Entry(name, {"benchmark": official, "dimension": size, "instance": instance})

    @staticmethod
    def _fitting(written: str, entries: list[Entry], stated: Mapping[str, int]) -> Entry | None:
        fitting = [e for e in entries if all(e.settings.get(key, n) == n for key, n in stated.items())]
        if len(fitting) > 1:
            raise ValueError(
                f'"{written}" could be any of {listed(entry.name for entry in fitting)}. Add --dimension, '
                "columns for the dimension and the instance, or --rename OLD=NEW."
            )
        return fitting[0] if fitting else None

    @staticmethod
    def _refuse(entry: Entry, stated: Mapping[str, int]) -> NoReturn:
        theirs, ours = (
            listed(f"{key} {side.get(key)}" for key in stated) for side in (stated, entry.settings)
        )
        raise ValueError(
            f'these runs have {theirs or "another function"}, but the problem "{entry.name}" has '
            f"{ours or 'its own'}. Choose the rows with --where, or import them into another folder."
        )
