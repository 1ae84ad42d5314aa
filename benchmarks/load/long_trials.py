"""Thousands of long trials in flight. The trials are stand-ins, and all that they talk to is real."""

import json
import os
import signal
import time
import zlib
from argparse import Namespace
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import partial
from pathlib import Path

import numpy as np
import psutil

from ..before_after import HERE
from .command import DRIVER, LSGO, Command, Sample, cpu_between, running, scratch
from .comparison import Comparison, Figures, Side
from .places import Folder, Place, name_of, place_with, stem_of
from .stand_ins import ledger, trial

FEW = 50  # trials in flight, for comparison
LONGEST_START = 120  # seconds
LONGEST_STOP = 120
LONGEST_RESUME = 300
MOST_MEGABYTES = 8000  # of all of a case's processes, at which it is ended to spare the machine


def in_flight(comparison: Comparison, options: Namespace) -> None:
    """Long trials of a design with 20 variables and an evaluation of 1 s. The driver, the mailbox, the store,
    the task around each trial and its sender are real. The trials are not: each is a thread in one of four
    Ray actors, and tells two rows of history and a block of journal of the real sizes every 2 s. So Ray's
    scheduler and thousands of connections are missing. For the kill, the driver is frozen by SIGSTOP while
    the store is read. It then goes on, and is stopped by SIGINT. Up to 2 s more were never told.
    No loss can exceed the run's length: to reach the bound that pacing sets, raise --long-seconds."""
    for trials, seconds in ((FEW, options.seconds), (options.in_flight, options.long_seconds)):
        for delay in (None, options.delay):
            case = partial(measure_in_flight, trials=trials, seconds=seconds, delay=delay)
            comparison.show(f"{trials:,} in flight, to {name_of(delay)}", case)


def resuming(comparison: Comparison, options: Namespace) -> None:
    """All trials resume at once from a folder, as the same stand-ins, and each checks its journal's CRC. The
    journals are hard links to one file. The older side gets fewer trials, since it holds all their journals
    in memory. The private Ray's object store has 200 MB and spills the rest, where a head's would grow."""
    fewer = min(options.resumed_before, options.resumed)
    for trials in sorted({fewer, options.resumed}):
        case = partial(measure_resuming, trials=trials, size=int(options.journal_megabytes * 1e6))
        title = f"{trials:,} trials with journals of {options.journal_megabytes:g} MB"
        comparison.show(title, case, with_before=trials == fewer)


@contextmanager
def stand_ins(side: Side, folder: Path, place: Place, trials: int) -> Iterator[tuple[Command, np.ndarray]]:
    """The command, and the ledger of its trials."""
    (folder / "model.py").write_text(trial.MODEL)
    (folder / "study.yaml").write_text(json.dumps(trial.SPEC | {"runs": trials}))
    lines = ledger.create(folder / "ledger", trials)
    path = [side.environment["PYTHONPATH"], Path(ledger.__file__).with_name("hook"), HERE]
    settings = {"PYTHONPATH": os.pathsep.join(map(str, path)), ledger.VARIABLE: str(folder / "ledger")}
    flags = ["--out", place.out, "--backend", "ray", "--workers", str(trials)]
    with running(side, folder, [*LSGO, "run", "study.yaml", *flags], **settings) as command:
        yield command, lines


def samples_for(command: Command, seconds: float, every: float = 1.0) -> Iterator[Sample]:
    deadline = time.time() + seconds
    for sample in command.samples(every):
        if sample.megabytes.total() > MOST_MEGABYTES:
            sizes = ", ".join(f"{role} {size:,.0f}" for role, size in sample.megabytes.items())
            raise command.failure(f"Its processes passed {MOST_MEGABYTES:,} MB ({sizes}).")
        yield sample
        if sample.time > deadline:
            return
    raise command.failure("The command ended.")


def measure_in_flight(side: Side, trials: int, seconds: float, delay: float | None) -> Figures:
    with (
        scratch() as folder,
        place_with(delay, folder) as place,
        stand_ins(side, folder, place, trials) as (command, lines),
    ):
        for _ in samples_for(command, LONGEST_START):
            if lines["evaluations"].all():
                break
        command.profile()
        evaluations, requests = lines["evaluations"].sum(), place.requests()
        samples = list(samples_for(command, seconds))
        seconds = samples[-1].time - samples[0].time
        pace = (lines["evaluations"].sum() - evaluations) * ledger.EVALUATION_SECONDS / (trials * seconds)
        figures = {
            "Seconds measured": f"{seconds:.0f}",
            "Trials that have started": f"{np.count_nonzero(lines['started']):,}",
            "Their pace, of that of trials that never wait": f"{pace:.0%}",
            **load_of(samples),
        }
        if delay is not None:
            figures["Requests a second"] = f"{(place.requests() - requests) / seconds:.0f}"
        with command.frozen():
            figures["A kill loses, seconds of a trial: mean, most"] = lost(lines["evaluations"].copy(), place)
        return figures | stop(command, lines, place)


def load_of(samples: list[Sample]) -> Figures:
    first, last = samples[0], samples[-1]
    quarters = [samples[(len(samples) - 1) * quarter // 4] for quarter in range(1, 5)]

    def share(*roles: str) -> str:
        return f"{cpu_between(first, last, *roles) / (last.time - first.time):.2f}"

    return {
        "The driver's share of a core": share(*DRIVER),
        "  command + session + mailbox": " + ".join(map(share, DRIVER)),
        "That of Ray's daemons, and of the stand-ins": f"{share('daemons')}, {share('others')}",
        "The driver's MB after each quarter": ", ".join(f"{each.driver_megabytes:.0f}" for each in quarters),
    }


def lost(made: np.ndarray, place: Place) -> str:
    """`made` is the evaluations of each trial. Those count as stored that its journal has without a gap."""
    blocks = {each for name in place.names("journals") for each in journal_progress(place, name)}
    stored = np.zeros_like(made)
    for run, evaluations in sorted(blocks):
        if evaluations == stored[run - 1] + trial.EVALUATIONS_TOLD:
            stored[run - 1] = evaluations
    seconds = np.maximum(made - stored, 0) * ledger.EVALUATION_SECONDS
    return f"{seconds.mean():.1f}, {seconds.max():.0f}"


def journal_progress(place: Place, name: str) -> list[tuple[int, int]]:
    return ledger.progress_in(place.read(f"journals/{name}"))


def stop(command: Command, lines: np.ndarray, place: Place) -> Figures:
    made, start = lines["evaluations"].copy(), time.monotonic()
    command.process.send_signal(signal.SIGINT)
    try:
        command.process.wait(LONGEST_STOP)
        took = f"{time.monotonic() - start:.0f}"
    except psutil.TimeoutExpired:
        took = f"killed after {LONGEST_STOP}"
    command.kill()
    return {"A stop loses, seconds of a trial: mean, most": lost(made, place), "Seconds that it takes": took}


def measure_resuming(side: Side, trials: int, size: int) -> Figures:
    journal = os.urandom(size)
    with scratch() as folder:
        (folder / "journal").write_bytes(journal)
        (journals := folder / "results" / "journals").mkdir(parents=True)
        for run in range(1, trials + 1):
            (journals / f"{stem_of('design', 'cma-es', run)}.{1:09}").hardlink_to(folder / "journal")
        with stand_ins(side, folder, Folder(folder / "results"), trials) as (command, lines):
            samples, spilled = [], 0
            for sample in samples_for(command, LONGEST_RESUME, every=0.5):
                samples.append(sample)
                spilled = max(spilled, bytes_spilled(folder))
                if lines["started"].any():
                    command.profile()
                if lines["started"].all():
                    break
            is_whole = (lines["journal_size"] == size) & (lines["journal_crc"] == zlib.crc32(journal))
    peak = max(samples, key=lambda sample: sample.driver_megabytes)
    return {
        "Trials that got their whole journal": f"{is_whole.sum():,}",
        "Seconds, with the start": f"{samples[-1].time - samples[0].time:.0f}",
        "The driver's peak MB": f"{peak.driver_megabytes:,.0f}",
        "  command + session + mailbox": " + ".join(f"{peak.megabytes[role]:,.0f}" for role in DRIVER),
        "  without mapped files, such as libraries": f"{peak.own:,.0f}",
        "The object store's peak MB: in memory, spilled": (
            f"{max(sample.object_store for sample in samples):,.0f}, {spilled / 1e6:,.0f}"
        ),
        "The peak MB of Ray's daemons": f"{max(sample.megabytes['daemons'] for sample in samples):,.0f}",
    }


def bytes_spilled(folder: Path) -> int:
    total = 0
    for file in folder.glob("*/ray/session_2*/ray_spilled_objects*/*"):
        with suppress(FileNotFoundError):
            total += file.stat().st_size
    return total
