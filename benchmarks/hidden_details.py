"""Two details that no paper states, and that move final errors severalfold. Prints medians of five runs.

1. On f6, whether a group's variables are in index order, or in the order in which the function adds them up.
2. On f9 and f10, whether DG's groups come from the compiled function or from the plain formula, which rounds
   differently.
"""

from contextlib import suppress
from dataclasses import replace
from statistics import median

import numpy as np
from threadpoolctl import threadpool_limits

import lsgo
from lsgo._algorithms.coevolution import Coevolution, Framework
from lsgo._algorithms.grouping.ndg import NDG
from lsgo._algorithms.optimizers.cude import CUDE
from lsgo._algorithms.schedules.round_robin import RoundRobin
from lsgo._door.objective import Objective, Stop
from lsgo._problems.compiled.table import Table
from lsgo._problems.problem import definition_of

BUDGET, SEEDS = 3_000_000, range(5)


def in_the_functions_order(problem, seed):
    """DECC-NDG-CUDE, but told what no black-box algorithm can know."""
    objective = Objective(definition_of(problem), BUDGET)
    run = Coevolution(Framework(), NDG(), CUDE(), objective, np.random.default_rng(seed))
    place = Table(definition_of(problem).terms).slot_of
    run.subcomponents = [
        replace(each, variables=each.variables[place[each.variables].argsort()]) for each in run.subcomponents
    ]
    with suppress(Stop):
        while True:
            RoundRobin().cycle(run)
    return objective.best_value


def main():
    f6 = lsgo.benchmark("paper/f6")
    by_index = median(lsgo.minimize(f6, "decc-ndg-cude", budget=BUDGET, seed=seed).fun for seed in SEEDS)
    by_term = median(in_the_functions_order(f6, seed) for seed in SEEDS)
    print(f"decc-ndg-cude on f6: {by_index:.1e} in index order, {by_term:.1e} in the function's order")

    for name in ("f9", "f10"):
        problem = lsgo.benchmark(f"paper/{name}")
        plain = lsgo.Problem(definition_of(problem).cost, problem.lower, problem.upper, vectorized=True)
        for label, source in (("compiled", problem), ("plain", plain)):
            found = lsgo.decompose(source, "dg")
            options = {"budget": BUDGET - found.nfev, "groups": found}
            error = median(lsgo.minimize(problem, "decc-dg", seed=seed, **options).fun for seed in SEEDS)
            print(f"decc-dg on {name}: {error:.1e} with the {label} function's {len(found.groups)} groups")


if __name__ == "__main__":
    with threadpool_limits(1):
        main()
