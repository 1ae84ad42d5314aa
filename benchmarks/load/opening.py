"""A store of many trials, and the commands that have to open it."""

import json
import os
import resource
import time
from argparse import Namespace
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path
from typing import Any

import pyarrow as pa
import pyarrow.parquet as pq

from lsgo_cluster._store import parquet
from lsgo_cluster._store.format import SCHEMAS, encode_row

from .command import running, scratch
from .comparison import Comparison, Figures, Side
from .places import stem_of

Row = dict[str, Any]

SPEC = """
name: large
problems: [{problems}]
algorithms: [decc-g, decc-dg]
runs: {runs}
budget: 50000
"""
PROBLEMS = ", ".join(f"{{name: f{n}, benchmark: cec2010/f{n}, dimension: 100}}" for n in range(1, 11))
PAIRS = 20
WITHOUT_REPORT = """
import os, runpy, sys

class EndBeforeReport:
    def find_spec(name, *_):
        if name == "lsgo_cluster._report" and sys.argv[1] == "run":
            os._exit(0)

sys.meta_path.insert(0, EndBeforeReport)
runpy.run_module("lsgo_cluster", run_name="__main__")
"""
RUN = ["-c", WITHOUT_REPORT, "run", "study.yaml", "--out", "results"]
STATUS = ["-c", WITHOUT_REPORT, "status", "./results"]


def opening(comparison: Comparison, options: Namespace) -> None:
    """A finished study in a folder, opened by `lsgo run` as far as its report, and by `lsgo status`. The
    times include Python's start, and the files are in the page cache. Twenty trials of 100 variables are
    real, and the other runs are copies of their rows. Both sides open the files that this checkout writes.
    Those of the first releases have no summary, so their first opening has to decode them."""
    trials = options.stored // PAIRS * PAIRS
    cases = {
        encode_with_summary: {"to resume": RUN, "for status": STATUS},
        encode_without_summary: {"no summaries, first opening": RUN, "no summaries, opened again": RUN},
    }
    for encode, commands in cases.items():
        titles = {f"{trials:,} trials, {purpose}": arguments for purpose, arguments in commands.items()}
        if not any(map(comparison.wants, titles)):
            continue
        with scratch() as folder:
            fill(comparison.after, folder, trials // PAIRS, encode)
            for title, arguments in titles.items():
                case = partial(measure, folder=folder, arguments=arguments, trials=trials)
                comparison.show(title, case, with_before=encode is encode_with_summary)


def fill(side: Side, folder: Path, runs: int, encode: Callable[[Row], bytes]) -> None:
    (folder / "study.yaml").write_text(SPEC.format(problems=PROBLEMS, runs=1))
    with running(side, folder, RUN) as command:
        if command.process.wait():
            raise command.failure("The trials that are to be copied did not run.")
    originals = sorted((folder / "results" / "trials").iterdir())
    with ProcessPoolExecutor() as processes:
        list(processes.map(partial(copy, runs=runs, encode=encode), originals))
    print(f"A trial's file has {sum(file.stat().st_size for file in originals) // PAIRS:,} bytes.\n")

    (folder / "study.yaml").write_text(SPEC.format(problems=PROBLEMS, runs=runs))
    file = folder / "results" / "study.json"
    manifest = json.loads(file.read_text())
    manifest["study"]["runs"] = runs
    file.write_text(json.dumps(manifest, indent=2) + "\n")
    os.sync()  # or the disk would still be busy when the clock starts


def copy(original: Path, runs: int, encode: Callable[[Row], bytes]) -> None:
    [row] = pq.ParquetFile(original).read().to_pylist()
    for run in range(1, runs + 1):
        file = original.with_stem(stem_of(row["problem"], row["algorithm"], run))
        file.write_bytes(encode(row | {"run": run}))


def encode_with_summary(row: Row) -> bytes:
    return encode_row("trials", row)


def encode_without_summary(row: Row) -> bytes:
    return parquet.encode(pa.Table.from_pylist([row], SCHEMAS["trials"]))


def measure(side: Side, folder: Path, arguments: list[str], trials: int) -> Figures:
    start, cpu_at_start = time.monotonic(), cpu_of_children()
    with running(side, folder, arguments) as command:
        command.profile()
        megabytes = max(sample.megabytes.total() for sample in command.samples(every=0.1))
        seconds, cpu = time.monotonic() - start, cpu_of_children() - cpu_at_start
        has_found_all = f"{trials:,} already stored" in command.output or f"{trials:,} done" in command.output
        if command.process.returncode or not has_found_all:
            raise command.failure("It did not find every trial.")
    return {
        "Wall time a trial, ms": f"{seconds / trials * 1e3:.3f}",
        "CPU time a trial, ms": f"{cpu / trials * 1e3:.3f}",
        "Peak memory, MB": f"{megabytes:.0f}",
    }


def cpu_of_children() -> float:
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime
