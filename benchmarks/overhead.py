"""What a trial costs besides its own work, and whether the driver's memory stays flat. Linux only.

    python benchmarks/overhead.py [--trials 10000] [--workers N] [--backend local|ray]

Each trial makes ten evaluations. Overhead is the wall time from the first stored trial to the last, less the
trials' own seconds shared among the workers, for each trial. The driver's CPU time for each trial bounds how
many cores it can keep busy: a trial's seconds divided by that time. On Ray, "the driver" is this process and
its child that is connected to Ray.
"""

import argparse
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Generator, Iterable
from contextlib import closing
from pathlib import Path
from typing import NamedTuple

from lsgo._workers.worker import available_cores
from lsgo_cluster._running.backends import NOBODY, Backend, Follower
from lsgo_cluster._running.driver import choose_backend, run_study
from lsgo_cluster._spec import read_spec
from lsgo_cluster._study import Study, Trial
from lsgo_cluster._study.outcomes import Finished, Outcome

SAMPLES = 10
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


class Sample(NamedTuple):
    trials: int
    wall: float
    work: float  # seconds inside trials
    cpu: float
    megabytes: float


class Sampled:
    """A backend that looks at the driver now and then."""

    def __init__(self, backend: Backend, total: int) -> None:
        self._backend = backend
        self._moments = {1} | {total * step // SAMPLES for step in range(1, SAMPLES + 1)}
        self.samples: list[Sample] = []

    def run(
        self,
        study: Study,
        trials: Iterable[Trial],
        notify: Callable[[str], None],
        follower: Follower = NOBODY,
    ) -> Generator[Outcome, None, None]:
        work = 0.0
        with closing(self._backend.run(study, trials, notify, follower)) as outcomes:
            for count, outcome in enumerate(outcomes, 1):
                if not isinstance(outcome, Finished):
                    sys.exit(f"{outcome.trial} failed: {outcome.cause}")
                work += outcome.row["seconds"]
                if count == 1:
                    driver = driver_processes()
                if count in self._moments:
                    self.samples.append(Sample(count, time.perf_counter(), work, *usage(driver)))
                yield outcome


def driver_processes() -> list[Path]:
    found = [Path("/proc/self")]
    for process in Path("/proc").glob("[0-9]*"):
        try:
            if int(stat(process)[1]) == os.getpid() and b"ray.session" in (process / "cmdline").read_bytes():
                found.append(process)
        except OSError:  # it has just ended
            continue
    return found


def stat(process: Path) -> list[str]:
    """The fields of proc_pid_stat(5), from the third on."""
    return (process / "stat").read_text().rpartition(") ")[2].split()


def usage(processes: list[Path]) -> tuple[float, float]:
    """CPU seconds and resident megabytes, summed."""
    fields = [stat(process) for process in processes]
    ticks = sum(int(field[11]) + int(field[12]) for field in fields)
    pages = sum(int(field[21]) for field in fields)
    return ticks / os.sysconf("SC_CLK_TCK"), pages * os.sysconf("SC_PAGE_SIZE") / 1e6


def measure(backend: str, trials: int, workers: int) -> None:
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "sample.py").write_text(ALGORITHM)
        Path(folder, "overhead.yaml").write_text(SPEC.format(trials=trials))
        sampled = Sampled(choose_backend(backend, workers, None), trials)
        start = time.perf_counter()
        run_study(read_spec(f"{folder}/overhead.yaml"), f"{folder}/results", sampled)
    first, last = sampled.samples[0], sampled.samples[-1]
    count = last.trials - first.trials
    overhead = (last.wall - first.wall - (last.work - first.work) / workers) / count
    cpu = (last.cpu - first.cpu) / count
    print(f"{backend}: {trials:,} trials on {workers} workers, the first after {first.wall - start:.1f} s")
    print(f"  overhead a trial: {overhead * 1e3:.2f} ms wall, {overhead * workers * 1e3:.2f} ms of a core")
    print(f"  driver CPU a trial: {cpu * 1e3:.2f} ms, so {1 / cpu:,.0f} cores for each second of a trial")
    print("  after trials:", *(f"{sample.trials:6}" for sample in sampled.samples))
    print("  driver MB:   ", *(f"{sample.megabytes:6.0f}" for sample in sampled.samples))


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("--trials", type=int, default=10_000)
    parser.add_argument("--workers", type=int, default=available_cores())
    parser.add_argument("--backend", choices=("local", "ray"), help="default: both")
    arguments = parser.parse_args()
    if arguments.trials < 100:
        parser.error("--trials must be at least 100")
    if arguments.backend:
        measure(arguments.backend, arguments.trials, arguments.workers)
        return
    for backend in ("local", "ray"):  # a process each, so that one's memory does not hide the other's
        subprocess.run([sys.executable, *sys.argv, "--backend", backend], check=True)


if __name__ == "__main__":
    main()
