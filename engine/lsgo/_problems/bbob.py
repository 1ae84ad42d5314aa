"""Three suites of the COCO platform, whose values come from the optional package coco-experiment."""

import functools
import os
import socket
import subprocess
import sys
import tempfile
from typing import Any, NamedTuple

import numpy as np

from lsgo._arrays import Floats
from lsgo._errors import InputError
from lsgo._problems.problem import Problem

LARGE_SCALE, CONSTRAINED, MIXED = "bbob-largescale", "bbob-constrained", "bbob-mixint"
LAST_INSTANCE = 100_000  # COCO's seed is 10,000 times this, in a C long, which has 32 bits on Windows
_KINDS = {
    "separable": ("Sphere", "Ellipsoid", "Rastrigin", "Bueche-Rastrigin", "Linear slope"),
    "low or moderate conditioning": (
        "Attractive sector", "Step ellipsoid", "Rosenbrock", "Rotated Rosenbrock",
    ),
    "high conditioning": ("Ellipsoid", "Discus", "Bent cigar", "Sharp ridge", "Different powers"),
    "multimodal with global structure": (
        "Rastrigin", "Weierstrass", "Schaffer's F7", "Ill-conditioned Schaffer's F7", "Griewank-Rosenbrock",
    ),
    "multimodal with weak structure": (
        "Schwefel", "Gallagher's 101 peaks", "Gallagher's 21 peaks", "Katsuura", "Lunacek's bi-Rastrigin",
    ),
}  # fmt: skip
_BBOB = [f"{name}, {kind}" for kind, names in _KINDS.items() for name in names]
_UNDER_LIMITS = (
    "Sphere", "Ellipsoid", "Linear slope", "Rotated ellipsoid", "Discus", "Bent cigar", "Different powers",
    "Rastrigin", "Rotated Rastrigin",
)  # fmt: skip
_LIMITS = ("1 limit", "3 limits", "9 limits", *(f"about 9 + {each} D limits" for each in (0.75, 1.5, 4.5)))
# COCO tells an optimum only by a private call, which writes it to a file in the current folder.
_PRINT_MINIMA = """
import sys, cocoex, numpy
for problem in cocoex.Suite(*sys.argv[1:]):
    problem._best_parameter("print")
    value = problem(numpy.loadtxt("._bbob_problem_best_parameter.txt"))
    assert problem.final_target_hit, f"{problem.id} misses its final target at its optimum"
    print("minimum", float(value))
"""


class Suite(NamedTuple):
    functions: list[str]  # described, from f1 on
    dimensions: tuple[int, ...]
    default_dimension: int


SUITES = {
    LARGE_SCALE: Suite(_BBOB, (20, 40, 80, 160, 320, 640), 80),
    CONSTRAINED: Suite(
        [f"{name}, {limits}" for name in _UNDER_LIMITS for limits in _LIMITS], (2, 3, 5, 10, 20, 40), 10
    ),
    MIXED: Suite(_BBOB, (5, 10, 20, 40, 80, 160), 20),
}


class BbobFunction:
    """Maps a point to its value. COCO's own objects cannot be pickled, so another process makes its own."""

    def __init__(self, number: int, dimension: int, instance: int, suite: str = LARGE_SCALE) -> None:
        self.__name__ = f"{suite}/f{number}"
        # A checkpoint knows its objective by these, and those of bbob-largescale name no suite.
        self._arguments: tuple[Any, ...] = number, dimension, instance
        if suite != LARGE_SCALE:
            self._arguments += (suite,)
        options = f"dimensions: {dimension} function_indices: {number}"
        self._suite = package(suite).Suite(suite, f"instances: {instance}", options)  # the problem needs it
        self.coco = self._suite.get_problem_by_function_dimension_instance(number, dimension, instance)

    def __call__(self, x: Floats) -> Any:
        return self.coco(x)

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), self._arguments


class ConstrainedFunction(BbobFunction):
    def __call__(self, design: Any) -> Any:
        return {"f": float(self.coco(design["x"])), "g": np.array(self.coco.constraint(design["x"]))}


def problem(suite: str, number: int, dimension: int, instance: int) -> Problem:
    kind = ConstrainedFunction if suite == CONSTRAINED else BbobFunction
    cost = kind(number, dimension, instance, suite)
    lower, upper = cost.coco.lower_bounds, cost.coco.upper_bounds
    if suite == LARGE_SCALE:
        # The suite hides its least values, but they are those of plain bbob, in any dimension.
        minimum = float(package(suite).BareProblem("bbob", number, 2, instance).best_value())
        return Problem(cost, lower, upper, minimum=minimum)
    minimum = _minima(suite, dimension, instance)[number - 1]
    if suite == MIXED:
        is_whole = np.arange(dimension) < cost.coco.number_of_integer_variables
        return Problem(cost, lower, upper, integer=is_whole, minimum=minimum)
    x = {"lower": lower, "upper": upper, "start": cost.coco.initial_solution}
    return Problem(cost, variables={"x": x}, minimize="f", constraints="g <= 0", minimum=minimum)


@functools.cache
def _minima(suite: str, dimension: int, instance: int) -> list[float]:
    """Of all its functions. Another process finds them, since all threads here share one current folder."""
    selection = [suite, f"instances: {instance}", f"dimensions: {dimension}"]
    path = os.pathsep.join(map(os.path.abspath, sys.path))
    with tempfile.TemporaryDirectory(prefix="lsgo-coco-") as folder:
        ended = subprocess.run(
            [sys.executable, "-c", _PRINT_MINIMA, *selection],
            cwd=folder,
            env=os.environ | {"PYTHONPATH": path},
            capture_output=True,
            text=True,
            check=False,
        )
    minima = [float(line.split()[1]) for line in ended.stdout.splitlines() if line.startswith("minimum ")]
    if len(minima) != len(SUITES[suite].functions):
        cause = ended.stderr.strip().rpartition("\n")[2] or f"exit code {ended.returncode}"
        raise InputError(
            f"COCO's package did not give the minima of {suite} ({cause}). Version 2.8.2 is known to work."
        )
    return minima


def check(suite: str, dimension: int | None, instance: int) -> int:
    """The dimension. COCO itself would end the process at a bad one."""
    _, dimensions, default = SUITES[suite]
    if dimension not in (None, *dimensions):
        sizes = f"{', '.join(map(str, dimensions[:-1]))} or {dimensions[-1]}"
        raise InputError(f"{suite} has {sizes} variables, not {dimension:,}.", "dimension")
    if not 1 <= instance <= LAST_INSTANCE:
        raise InputError(
            f"the instances of {suite} count from 1 to {LAST_INSTANCE:,}, so there is no {instance:,}.",
            "instance",
        )
    return dimension or default


def package(suite: str) -> Any:
    try:
        import cocoex
    except ImportError as error:
        fault = "it is not installed" if error.name == "cocoex" else f"it cannot be imported ({error})"
    else:
        if hasattr(cocoex, "BareProblem"):
            return cocoex
        fault = "it is too old"
    raise InputError(
        f"{suite} needs COCO's package, but on {socket.gethostname()} {fault}. Install it on every machine "
        f'that runs trials: {sys.executable} -m pip install "coco-experiment>=2.8"'
    )
