"""A stored study in the format of IOHprofiler, which IOHanalyzer and iohinspector read."""

import json
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from lsgo_cluster._errors import StudyError
from lsgo_cluster._report.cells import slug
from lsgo_cluster._report.frame.scores import shown, trace_of
from lsgo_cluster._report.gather import gather
from lsgo_cluster._report.options import Options
from lsgo_cluster._report.report import Report
from lsgo_cluster._report.writers.folder import listed_files, replace_files
from lsgo_cluster._store import is_uri
from lsgo_cluster._words import counted, listed, say

_VERSION = "0.3.22"  # of IOHexperimenter, whose format this is
_LARGEST = 65_535  # iohinspector keeps dimensions and instances in 16 bits
_FILE_LIST = ".lsgo-export"


def export_ioh(results: str, out: str) -> int:
    """Write every finished run to the folder `out`, and return their number."""
    if is_uri(out):
        raise StudyError("The export's --out must be a folder on this machine, not a URI.")
    report = gather([results], Options())
    if report.runs.empty:
        raise StudyError(f"{results} has no finished run of an algorithm, so there is nothing to export.")
    is_large = report.runs["dimension"] > _LARGEST
    if is_large.any():
        large = listed(report.runs.loc[is_large, "problem"].unique())
        reason = f"IOH's readers take at most {_LARGEST:,} variables, which leaves out {large}."
        if is_large.all():
            raise StudyError(reason)
        say(reason)
    runs = report.runs[~is_large]
    runs = runs.merge(_functions(runs.drop_duplicates("problem")), on="problem")
    files = {}
    for (algorithm, _), own in runs.groupby(["algorithm", "function_id"], sort=False):
        folder = f"{report.specified.index(algorithm) + 1}-{slug(algorithm)}"
        for name, text in _files(own):
            files[f"{folder}/{name}"] = text.encode()
    _replace_folder(Path(out).expanduser(), files)
    for remark in _remarks(report, runs):
        say(remark)
    return len(runs)


def _remarks(report: Report, runs: pd.DataFrame) -> Iterator[str]:
    """What the reader of the files cannot tell from them."""
    on_problems = {
        "No minimum is known for {}, so raw_y is the value there, not the error.": ~runs["has_minimum"],
        "Tell the reader to maximise on {}, as the index files say.": runs["sign"] < 0,
        "On {}, raw_y is infinite until a run has a feasible design.": runs["has_limits"],
    }
    for remark, applies in on_problems.items():
        if applies.any():
            yield remark.format(listed(runs.loc[applies, "problem"].unique()))
    if quoted := listed(report.results.query("origin == 'quoted'")["algorithm"].unique()):
        yield f"Quoted means are no runs, which leaves out {quoted}."
    if any(runs["origin"] == "imported"):
        yield "Imported runs have no trace, so they are infinite until their last evaluation."
    if report.damaged:
        yield f"Left out {counted(len(report.damaged), 'damaged file')}: {listed(report.damaged)}."


def _functions(problems: pd.DataFrame) -> pd.DataFrame:
    """IOH's names for each problem. The dimensions and instances of a function share its number.

    The readers tell functions apart by number alone, so only a single suite keeps its official numbers.
    """
    entries = problems["problem_entry"]
    table = problems[["problem", "dimension"]].assign(
        benchmark=[
            each.function if "suite" in each.settings else each.settings.get("benchmark", "")
            for each in entries
        ],
        instance=[min(each.instance or 0, _LARGEST) for each in entries],
    )
    official = table["benchmark"].str.extract(r"^(?P<suite>.+)/[fF]?(?P<number>\d+)$")
    table["suite"] = official["suite"]
    table["function_id"] = pd.to_numeric(official["number"])
    is_one_suite = table["suite"].notna().all() and table["suite"].nunique() == 1
    if not is_one_suite or table.duplicated(["function_id", "dimension", "instance"]).any():
        table = table.assign(suite="lsgo", function_id=range(1, len(table) + 1))
    is_shared = table.duplicated("function_id", keep=False)
    table["function_name"] = table["problem"].mask(is_shared, table["benchmark"])
    return table.drop(columns=["dimension", "benchmark"])


def _files(runs: pd.DataFrame) -> Iterator[tuple[str, str]]:
    """Of one algorithm on one function: its traces for each dimension, and their index."""
    first = next(runs.itertuples())
    number = first.function_id
    scenarios = []
    for dimension, own in runs.groupby("dimension", sort=False):
        entries, rows = zip(*map(_record, own.itertuples()), strict=True)
        path = f"data_f{number}/IOHprofiler_f{number}_DIM{dimension}.dat"
        scenarios.append({"dimension": dimension, "path": path, "runs": entries})
        yield path, "".join(rows)
    index = {
        "version": _VERSION,
        "suite": first.suite,
        "function_id": number,
        "function_name": first.function_name,
        "maximization": first.sign < 0,
        "algorithm": {"name": first.algorithm, "info": ""},
        "attributes": ["evaluations", "raw_y"],
        "scenarios": scenarios,
    }
    yield f"IOHprofiler_f{number}.json", json.dumps(index) + "\n"


def _record(run: Any) -> tuple[dict[str, Any], str]:
    """A run's entry in the index, and its rows: the first evaluation, each improvement, and the last."""
    counts, scores = trace_of(run)
    if counts[0] > 1:  # a reader finds where a run starts by its first evaluation
        counts, scores = np.append(1, counts), np.append(np.inf, scores)
    kept = np.append(True, scores[1:] < scores[:-1])
    best = int(counts[kept][-1])
    kept[-1] = True
    scores = shown(scores, run.sign)
    rows = [f"{count} {score!r}\n" for count, score in zip(counts[kept], scores[kept].tolist(), strict=True)]
    final = float(np.clip(scores[-1], -sys.float_info.max, sys.float_info.max))  # JSON has no infinity
    entry = {"instance": run.instance, "evals": int(counts[-1]), "best": {"evals": best, "y": final, "x": []}}
    return entry, "".join(["evaluations raw_y\n", *rows])


def _replace_folder(out: Path, files: dict[str, bytes]) -> None:
    """The readers take in all that a folder holds, so it may hold nothing but an earlier export."""
    try:
        for path in sorted(set(out.rglob("*")) - listed_files(out, _FILE_LIST)):
            if not path.is_dir() and not path.name.startswith("."):
                raise StudyError(
                    f"{out} already holds {path.relative_to(out).as_posix()}, which no export wrote. "
                    "Give --out a new or empty folder."
                )
        replace_files(out, files, _FILE_LIST)
    except OSError as error:
        raise StudyError(f"Cannot write the export to {out}: {error.strerror or error}.") from error
