"""Many runs of one study with random faults, and a tally of them: `make test-faults`. Linux only."""

import argparse
import os
import sys
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from contextlib import nullcontext
from pathlib import Path

from ..s3_server import ENVIRONMENT
from .disturbance import KINDS, run_disturbed, running_nodes
from .study import BUDGET, run_undisturbed

RAY_EVERY = 5  # a seed that is a multiple of this runs on Ray


def run_in_turn(seeds, folder, undisturbed, may_mount):
    """Either all of these seeds run on Ray, where they share one cluster, or none does."""
    outcomes, on_ray = [], seeds[0] % RAY_EVERY == 0
    folder.mkdir()
    with running_nodes(folder, may_mount) if on_ray else nullcontext() as nodes:
        for seed in seeds:
            outcomes.append(outcome := run_disturbed(seed, folder / str(seed), undisturbed, nodes, may_mount))
            print(
                outcome.wrong
                or f"Seed {seed:<4}{'Ray' if on_ray else 'local':<6}{'S3' if outcome.on_s3 else 'folder':<7}"
                f"{outcome.repeated:4} repeated of {outcome.allowed:3} allowed: {', '.join(+outcome.struck)}",
                flush=True,
            )
    return outcomes


def print_tally(outcomes):
    local, ray = ([each for each in outcomes if each.on_ray == on_ray] for on_ray in (False, True))
    rows = {"runs": lambda each: 1, "runs that ended rightly": lambda each: not each.wrong}
    rows |= {kind: lambda each, kind=kind: each.struck[kind] for kind in KINDS}
    rows |= {
        "runs on S3": lambda each: each.on_s3,
        "runs with real disks": lambda each: each.has_real_disks,
        "starts of the driver": lambda each: each.starts,
        "evaluations needed": lambda each: 2 * BUDGET,
        "evaluations repeated": lambda each: each.repeated,
        "repeats allowed": lambda each: each.allowed,
        "calls refused in outages": lambda each: each.refused,
    }
    print(f"\n{'':<26}{'local':>8}{'Ray':>8}")
    for label, count in rows.items():
        print(f"{label:<26}{sum(map(count, local)):8,}{sum(map(count, ray)):8,}")
    print(
        "A fault is counted only if it struck: a process was alive, a call refused, a full disk named, a\n"
        "point evaluated on the busy core, the slow store used, or a write under way."
    )


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("seeds", nargs="*", type=int, default=range(1, 101), help="default: 1 to 100")
    parser.add_argument("--local", type=int, default=5, help="local runs side by side")
    parser.add_argument("--clusters", type=int, default=2, help="Ray clusters side by side")
    parser.add_argument("--stand-in", action="store_true", help="mount no disks, even if that is allowed")
    arguments, begun = parser.parse_args(), time.monotonic()
    os.environ.update(ENVIRONMENT)
    lanes = []
    for on_ray, count in ((True, arguments.clusters), (False, arguments.local)):
        seeds = [seed for seed in arguments.seeds if (seed % RAY_EVERY == 0) == on_ray]
        lanes += filter(None, (seeds[first::count] for first in range(count)))
    # Processes, because a cluster's token is set in the environment.
    with tempfile.TemporaryDirectory() as folder, ProcessPoolExecutor(len(lanes)) as pool:
        undisturbed = run_undisturbed(Path(folder, "undisturbed"))
        running = [
            pool.submit(run_in_turn, seeds, Path(folder, f"lane{k}"), undisturbed, not arguments.stand_in)
            for k, seeds in enumerate(lanes)
        ]
        outcomes = [outcome for lane in running for outcome in lane.result()]
    print_tally(outcomes)
    wrong = sorted(each.seed for each in outcomes if each.wrong)
    print(f"It took {time.monotonic() - begun:.0f} s.")
    sys.exit(f"These seeds went wrong: {' '.join(map(str, wrong))}" if wrong else 0)


if __name__ == "__main__":
    main()
