"""Many tiny trials, in which all that counts is what happens around them."""

import time
from argparse import Namespace
from functools import partial
from statistics import mean
from typing import NamedTuple

import pyarrow as pa
import pyarrow.parquet as pq

from .command import DRIVER, LSGO, Command, Sample, cpu_between, running, scratch
from .comparison import Comparison, Figures, Side
from .places import Place, name_of, place_with

SPEC = """
name: overhead
problems: [{{name: tiny, benchmark: cec2010/f1, dimension: 100}}]
algorithms: [{{name: sample, function: "sample.py:sample"}}]
runs: {trials}
budget: 10
"""
ALGORITHM = """
def sample(objective, lower, upper, rng):
    objective(rng.uniform(lower, upper, (objective.remaining, len(lower))))
"""
LONGEST_START = 300  # seconds, in which kernels may have to be compiled


class Moment(NamedTuple):
    stored: int
    requests: int
    sample: Sample


def cpu(comparison: Comparison, options: Namespace) -> None:
    """What a trial costs besides its own work. All is real: each trial makes ten evaluations, and is stored
    in a folder. The figures are from the first stored trial on. With --workers, Ray has no backlog."""
    for backend in ("local", "ray"):
        flags = ["--backend", backend, "--workers", str(options.workers)]
        comparison.show(" ".join(flags), partial(measure, options=options, flags=flags, delay=None))


def storing(comparison: Comparison, options: Namespace) -> None:
    """The same real trials on Ray, with its usual backlog, stored in three places. The S3 server is our own,
    keeps its objects in memory and has no TLS. Its delay stands for the network and the service."""
    for delay in (None, 0.0, options.delay):
        case = partial(measure, options=options, flags=["--backend", "ray"], delay=delay)
        comparison.show(f"To {name_of(delay)}", case)


def measure(side: Side, options: Namespace, flags: list[str], delay: float | None) -> Figures:
    with scratch() as folder, place_with(delay, folder) as place:
        (folder / "sample.py").write_text(ALGORITHM)
        (folder / "study.yaml").write_text(SPEC.format(trials=options.trials))
        with running(side, folder, [*LSGO, "run", "study.yaml", "--out", place.out, *flags]) as command:
            moments = watch(command, place, options)
        return figures_of(moments, seconds_in_a_trial(place) / options.workers)


def watch(command: Command, place: Place, options: Namespace) -> list[Moment]:
    """Those at which some trials were stored, but not all, since the report comes next."""
    moments: list[Moment] = []
    deadline = time.time() + LONGEST_START
    for sample in command.samples():
        stored = len(place.names("trials"))
        if stored == options.trials or sample.time > deadline:
            break
        if stored and not moments:
            deadline = sample.time + options.seconds
            command.profile()
        if stored:
            moments.append(Moment(stored, place.requests(), sample))
    if not moments or moments[0].stored == moments[-1].stored:
        raise command.failure("Too few trials were seen to be stored.")
    return moments


def seconds_in_a_trial(place: Place) -> float:
    """Among the last ones, since a worker's first trial also loads code."""
    names = sorted(place.names("trials"), key=lambda name: int(name.split("_")[-2]))
    files = [pq.ParquetFile(pa.BufferReader(place.read(f"trials/{name}"))) for name in names[-100:]]
    return mean(file.read(["seconds"])["seconds"][0].as_py() for file in files)


def figures_of(moments: list[Moment], work: float) -> Figures:
    """`work` is a trial's own seconds, shared among the workers."""
    first, last = moments[0], moments[-1]
    count, seconds = last.stored - first.stored, last.sample.time - first.sample.time
    early = moments[len(moments) // 10]

    def milliseconds(*roles: str) -> str:
        return f"{cpu_between(first.sample, last.sample, *roles) / count * 1e3:.2f}"

    figures = {
        "Trials measured": f"{count:,}",
        "Trials stored a second": f"{count / seconds:.1f}",
        "Wall time a trial, less its own work, ms": f"{(seconds / count - work) * 1e3:.2f}",
        "The driver's CPU a trial, ms": milliseconds(*DRIVER),
        "  command + session + mailbox": " + ".join(map(milliseconds, DRIVER)),
        "The CPU of Ray's daemons a trial, ms": milliseconds("daemons"),
        "The driver's MB after a tenth of the time, and at the end": (
            f"{early.sample.driver_megabytes:.0f}, {last.sample.driver_megabytes:.0f}"
        ),
    }
    if last.requests:
        figures["Requests a trial"] = f"{(last.requests - first.requests) / count:.2f}"
    return figures
