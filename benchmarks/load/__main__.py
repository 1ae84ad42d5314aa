import argparse
import inspect
import sys
import tempfile
import time
from pathlib import Path

from lsgo._workers.worker import available_cores

from ..before_after import HERE, checkout_of
from . import __doc__ as INTRODUCTION
from . import long_trials, opening, short_trials
from .comparison import Comparison

MEASURES = {
    "cpu": short_trials.cpu,
    "storing": short_trials.storing,
    "in-flight": long_trials.in_flight,
    "resuming": long_trials.resuming,
    "opening": opening.opening,
}


def read_options() -> argparse.Namespace:
    parser = argparse.ArgumentParser(
        "python -m benchmarks.load",
        description=INTRODUCTION,
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    parser.add_argument("measures", nargs="*", metavar="MEASURE", help=f"default: {' '.join(MEASURES)}")
    parser.add_argument("--before", default="8b97ef5", help="a revision, or a checkout (%(default)s)")
    parser.add_argument("--only", choices=("before", "after"), help="measure one side")
    parser.add_argument("--case", default="", metavar="TEXT", help="only cases with this in their title")
    parser.add_argument("--profile", type=Path, metavar="DIR", help="for py-spy's stacks of the driver")

    def number(flag: str, default: float, meaning: str) -> None:
        parser.add_argument(flag, type=type(default), default=default, help=f"{meaning} (%(default)s)")

    number("--trials", 10_000, "cpu, storing: the most trials")
    number("--seconds", 12.0, "cpu, storing, and 50 in flight: for how long, at most")
    number("--workers", available_cores(), "cpu: workers")
    number("--delay", 0.03, "seconds before each reply of the slow S3 server")
    number("--in-flight", 5000, "in-flight: trials")
    number("--long-seconds", 40.0, "in-flight: for how long, once all have started")
    number("--resumed", 2000, "resuming: trials")
    number("--resumed-before", 100, "resuming: trials in a smaller study, which both sides resume")
    number("--journal-megabytes", 10.0, "resuming: the size of each journal")
    number("--stored", 100_000, "opening: trials")
    options = parser.parse_args()
    for name in set(options.measures) - set(MEASURES):
        parser.error(f'there is no measure "{name}". Choose from {", ".join(MEASURES)}.')
    if sys.platform != "linux":
        parser.error("this benchmark reads /proc, so it needs Linux.")
    return options


def main() -> None:
    options = read_options()
    print(INTRODUCTION.split("\n\n", 2)[-1])
    with tempfile.TemporaryDirectory() as folder:
        before = Path(options.before)
        if not before.is_dir():
            before = checkout_of(options.before, folder)
        comparison = Comparison(before.absolute(), HERE, options)
        for name in options.measures or MEASURES:
            print(f"== {name}: {inspect.getdoc(MEASURES[name])}\n", flush=True)
            start = time.monotonic()
            MEASURES[name](comparison, options)
            print(f"That took {time.monotonic() - start:.0f} s.\n")


if __name__ == "__main__":
    main()
