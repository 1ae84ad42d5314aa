"""How long `lsgo report` takes on a made-up study, by default of the paper's size: 750 trials."""

import argparse
import os
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
from before_after import FOLDERS, HERE, checkout_of

from lsgo._door.tally import trace_marks
from lsgo_cluster._store import open_store
from lsgo_cluster._study import Entry, Study
from lsgo_cluster._study.budgets import Budget
from lsgo_cluster._study.outcomes import Finished


def made_up_row(trial, decades):
    """An error that falls from 1e6 by about so many powers of ten, recorded as a real run's is."""
    rng = np.random.default_rng(trial.seed)
    counts = np.array(trace_marks(trial.budget))
    progress = np.cumsum(rng.exponential(size=len(counts)) * np.diff(counts**0.6, prepend=0))
    errors = 10 ** (6 - decades * rng.uniform(0.8, 1.2) * progress / progress[-1])
    return {
        "best_value": errors[-1],
        "error": errors[-1],
        "minimum": 0.0,
        "evaluations": trial.budget,
        "grouping_evaluations": 0,
        "grouping_cut_short": False,
        "stopped": "budget",
        "shared_files": False,
        "seconds": 1.0,
        "best_x": rng.random(trial.problem.settings["dimension"]),
        "trace_evaluations": counts,
        "trace_values": errors,
        "host": "none",
        "cpu": "none",
        "versions": "{}",
    }


def make_study(folder, problems, algorithms, runs, dimensions):
    study = Study(
        "made-up",
        tuple(Entry(f"f{n + 1}-{d}", {"dimension": d}) for d in dimensions for n in range(problems)),
        tuple(Entry(f"algorithm-{n + 1}", {"base": "cc"}) for n in range(algorithms)),
        groupings=(),
        runs=runs,
        budget=Budget(3000, per_variable=True) if len(dimensions) > 1 else Budget(3000 * dimensions[0]),
        seed=1,
    )
    rng = np.random.default_rng(1)
    decades = {(p.name, a.name): rng.uniform(2, 20) for p in study.problems for a in study.algorithms}
    with open_store(folder, study, print) as store:
        for trial in study.trials():
            store.save(Finished(trial, made_up_row(trial, decades[trial.problem.name, trial.algorithm.name])))
    return len(decades) * runs


def seconds_of(folder, checkout, *flags):
    """The CPU time of the whole command, with that checkout's code and this environment's libraries."""
    path = os.pathsep.join(str(checkout / name) for name in FOLDERS)
    command = [sys.executable, "-P", "-m", "lsgo_cluster", "report", folder, *flags]
    before = os.times()
    printed = subprocess.check_output(
        command, stderr=subprocess.STDOUT, text=True, env=os.environ | {"PYTHONPATH": path}
    )
    after = os.times()
    if "Partial study" in printed:
        sys.exit(f"The code in {checkout} did not read every trial, so its time says nothing.")
    return after.children_user + after.children_system - before.children_user - before.children_system


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--problems", type=int, default=10)
    parser.add_argument("--algorithms", type=int, default=3)
    parser.add_argument("--runs", type=int, default=25)
    parser.add_argument("--dimensions", type=int, nargs="+", default=[1000])
    parser.add_argument("--repeats", type=int, default=3, help="the least time counts")
    parser.add_argument("--beside", metavar="REVISION", help="also time this revision, in turns")
    parser.add_argument("--keep", type=Path, help="a folder in which to leave the study and its report")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch, tempfile.TemporaryDirectory() as earlier:
        folder = options.keep or Path(scratch)
        trials = make_study(folder, options.problems, options.algorithms, options.runs, options.dimensions)
        sides = {"without figures": (HERE, "--no-figures"), "with figures": (HERE,)}
        if options.beside:
            sides = {options.beside: (checkout_of(options.beside, earlier),)} | sides
        turns = [[seconds_of(folder, *side) for side in sides.values()] for _ in range(options.repeats)]
    for name, times in zip(sides, np.transpose(turns), strict=True):
        print(f"{trials:,} trials, {name}: {times.min():.1f} s of CPU time, and at most {times.max():.1f} s")


if __name__ == "__main__":
    main()
