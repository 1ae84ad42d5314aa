"""`auto` on increasing transforms of each CEC2013 function, which is then no sum of its groups' terms.

    python benchmarks/auto_root.py [--runs 3] [TRANSFORM ...]

Each result is turned into the root of the function's value. The published figures are the least medians for
that root among the algorithms in the CC0 workbook of Komarnicki, Przewozniczek, Kwasnicka and Walkowiak
(IEEE TEVC, doi:10.1109/TEVC.2022.3216968). Roots under 1e-8 count as 0.
"""

import argparse
import itertools
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace

import numpy as np
from threadpoolctl import threadpool_limits

import lsgo
from lsgo._problems.problem import definition_of
from lsgo._run.plan import Plan
from lsgo._run.run import Keeper, Run

SOLVED = 1e-8
PUBLISHED = (
    *(0, 31.8713, 4.47776, 96.7815, 1180.31, 997.979, 2.99287e-11, 0.00546391),
    *(12482.5, 9515.56, 2.73544e-9, 1.11775e-4, 765.218, 2675, 665.72),
)
TRANSFORMS = {"root": lambda f: np.sqrt(f) + 1, "log": lambda f: 3 * np.log1p(f)}


def root_of_error(name, number, seed):
    problem = definition_of(lsgo.benchmark(f"cec2013/f{number}"))
    transform = TRANSFORMS[name]

    def transformed(space):  # the kernels' own values are transformed, to keep their speed
        evaluate = problem.kernels(space)
        return lambda candidates: transform(np.maximum(evaluate(candidates), 0))

    target = transform((SOLVED / 2) ** 2)
    plan = Plan(replace(problem, kernels=transformed), "auto", {}, seed, budget=3_000_000, target=target)
    with threadpool_limits(1):
        found = Run(plan, Keeper()).search()
    return max(0, lsgo.benchmark(f"cec2013/f{number}")(found.x)) ** 0.5


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("transforms", nargs="*", default=list(TRANSFORMS))
    parser.add_argument("--runs", type=int, default=3)
    given = parser.parse_args()
    for name in given.transforms:
        jobs = itertools.product([name], range(1, 16), range(1, given.runs + 1))
        with ProcessPoolExecutor() as pool:
            errors = list(pool.map(root_of_error, *zip(*jobs, strict=True)))
        wins = 0
        for number, (row, theirs) in enumerate(zip(np.reshape(errors, (15, -1)), PUBLISHED, strict=True), 1):
            ours = float(f"{np.median(row):.6g}")  # to the digits of the figures above
            wins += (is_win := ours <= max(theirs, SOLVED))
            print(f"F{number:<3}{ours:12.6g}{theirs:12.6g}  {'won' if is_win else 'lost'}")
        print(f"{name}: at or below the best published median on {wins} of 15.", flush=True)


if __name__ == "__main__":
    main()
