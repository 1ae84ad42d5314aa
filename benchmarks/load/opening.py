"""A store of many trials, and the commands that have to open it."""

import json
import resource
import time
from argparse import Namespace
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path

import pyarrow as pa
import pyarrow.parquet as pq

from .command import running, scratch
from .comparison import Comparison, Figures, Side
from .places import stem_of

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
    times include Python's start, and the files are in the page cache. The older side runs 20 real trials of
    100 variables, and the other runs are copies of their rows, in the released format."""
    with scratch() as folder:
        (folder / "study.yaml").write_text(SPEC.format(problems=PROBLEMS, runs=1))
        with running(comparison.before, folder, RUN) as command:
            if command.process.wait():
                raise command.failure("The trials that are to be copied did not run.")
        originals = sorted((folder / "results" / "trials").iterdir())
        print(f"A trial's file has {sum(file.stat().st_size for file in originals) // PAIRS:,} bytes.\n")
        runs_both = min(options.stored_before, options.stored) // PAIRS
        for runs in sorted({runs_both, options.stored // PAIRS}):
            for purpose, arguments in (("to resume", RUN), ("for status", STATUS)):
                if comparison.wants(title := f"{runs * PAIRS:,} trials, {purpose}"):
                    grow(folder, originals, runs)
                    case = partial(measure, folder=folder, arguments=arguments, trials=runs * PAIRS)
                    comparison.show(title, case, with_before=runs == runs_both)


def grow(folder: Path, originals: list[Path], runs: int) -> None:
    (folder / "study.yaml").write_text(SPEC.format(problems=PROBLEMS, runs=runs))
    file = folder / "results" / "study.json"
    manifest = json.loads(file.read_text())
    with ThreadPoolExecutor() as threads:
        list(threads.map(partial(copy, runs=range(manifest["study"]["runs"] + 1, runs + 1)), originals))
    manifest["study"]["runs"] = runs
    file.write_text(json.dumps(manifest, indent=2) + "\n")


def copy(original: Path, runs: range) -> None:
    row = pq.ParquetFile(original).read()
    problem, algorithm = row["problem"][0].as_py(), row["algorithm"][0].as_py()
    for run in runs:
        pq.write_table(
            row.set_column(row.column_names.index("run"), "run", pa.array([run])),
            original.with_stem(stem_of(problem, algorithm, run)),
            write_page_checksum=True,
            use_dictionary=False,
            write_statistics=False,
            store_schema=False,
        )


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
