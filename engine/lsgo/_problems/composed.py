"""`compose`: test functions with any pattern of groups, made of the CEC suites' terms."""

import hashlib
import reprlib
from collections.abc import Sequence
from typing import Any

import numpy as np

from lsgo._arrays import Floats, Indices
from lsgo._errors import InputError, introduced
from lsgo._options import choice, flag, number, whole_number
from lsgo._problems.benchmark import Benchmark
from lsgo._problems.box import MAX_DIMENSION
from lsgo._problems.problem import Problem
from lsgo._problems.terms import CEC2013_TRANSFORMS, HALF_WIDTHS, Base, Term, Transform

LARGEST_ROTATED = 2_000  # variables in a group: making its matrix takes their cube in operations
_BASES = {base.name.lower(): base for base in Base}
_INNER = 0.8  # the part of each range in which optima lie


def compose(
    groups: Sequence[int] | Sequence[Sequence[int]],
    base: str | Sequence[str] = "elliptic",
    *,
    overlap: int = 0,
    conflict: bool = False,
    weights: Sequence[float] | None = None,
    separable: int = 0,
    rotate: bool = True,
    transform: bool = False,
    instance: int = 1,
) -> Problem:
    """A test function that is a weighted sum of one shifted, rotated base function for each group.

    `groups` holds sizes or lists of indices. Sizes make a chain in which neighbours share `overlap`
    variables, and the variables are shuffled. Lists make any pattern, and a variable in none is separable.
    `base` is sphere, elliptic, rastrigin, ackley, schwefel or rosenbrock, or one of them for each group.
    With `conflict`, groups disagree on the best value of a shared variable, so the minimum is unknown;
    otherwise it is 0. `separable` adds so many variables that are in no group. `transform` applies CEC2013's
    distortions. Each `instance` has its own shifts, rotations and shuffle.

    >>> problem = compose([50, 50, 25], "schwefel", overlap=5)
    >>> problem.dimension, [len(group) for group in problem.true_groups], problem.minimum
    (115, [50, 50, 25], 0.0)
    """
    given = _listed("groups", groups)
    overlap = whole_number("overlap", overlap, 0)
    are_sizes = not any(map(np.iterable, given))
    members = _chain(given, overlap) if are_sizes else _pattern(given, overlap)
    dimension = 1 + max(int(group.max()) for group in members) + whole_number("separable", separable, 0)
    if dimension > MAX_DIMENSION:
        raise InputError(f"that makes {dimension:,} variables, and the most is {MAX_DIMENSION:,}.", "groups")
    names = [base] * len(members) if isinstance(base, str) else _listed("base", base, len(members))
    factors = [1.0] * len(members) if weights is None else _listed("weights", weights, len(members))
    bases = [_BASES[choice("base", name, _BASES)] for name in names]
    factors = [number("weights", weight, 1e-100, 1e100) for weight in factors]
    for name, switch in {"conflict": conflict, "rotate": rotate, "transform": transform}.items():
        flag(name, switch)
    largest = max(map(len, members))
    if rotate and largest > LARGEST_ROTATED:
        raise InputError(
            f"a rotated group can have {LARGEST_ROTATED:,} variables, not {largest:,}. "
            "Make it smaller, or set rotate to false.",
            "groups",
        )
    instance = whole_number("instance", instance, 0)
    random = seeded(f"composed/{instance}")
    if are_sizes:
        members = shuffled(members, dimension, random)
    name = f"composed, instance {instance}"
    return build(name, members, bases, factors, dimension, random, conflict, rotate, transform)


def seeded(name: str) -> np.random.RandomState:
    """NumPy promises that this generator's numbers never change, and an instance must not either."""
    return np.random.RandomState(np.frombuffer(hashlib.sha256(name.encode()).digest(), "<u4"))


def shuffled(groups: list[Indices], dimension: int, random: np.random.RandomState) -> list[Indices]:
    """The same pattern on other variables."""
    order = random.permutation(dimension)
    return [order[group] for group in groups]


def build(
    name: str,
    groups: list[Indices],
    bases: list[Base],
    weights: list[float],
    dimension: int,
    random: np.random.RandomState,
    conflict: bool,
    rotate: bool = True,
    transform: bool = True,
) -> Benchmark:
    """A term for each group, and one for the variables that are in none."""
    counts = np.bincount(np.concatenate(groups), minlength=dimension)
    rest = np.flatnonzero(counts == 0)
    # They take the groups' base, if those have only one and it is a sum over single variables.
    base_of_rest = bases[0] if set(bases) in ({Base.ELLIPTIC}, {Base.RASTRIGIN}) else Base.SPHERE
    half_widths = np.where(counts, np.inf, HALF_WIDTHS[base_of_rest])
    for group, base in zip(groups, bases, strict=True):
        half_widths[group] = np.minimum(half_widths[group], HALF_WIDTHS[base])

    # Every draw is made whatever the switches say, so that each switch changes only its own part.
    reach = _INNER * half_widths
    optimum = random.uniform(-reach, reach)
    dissent = [random.uniform(-reach[group], reach[group]) for group in groups]
    sizes = sorted(set(map(len, groups))) if rotate else []
    rotations = {size: _rotation(size, random) for size in sizes}

    is_disputed = conflict & (counts > 1)
    transforms = CEC2013_TRANSFORMS if transform else dict.fromkeys(Base, Transform.NONE)
    terms = []
    for group, base, weight, own in zip(groups, bases, weights, dissent, strict=True):
        shift = np.where(is_disputed[group], own, optimum[group])
        rotation = None if base is Base.SPHERE else rotations.get(len(group))  # no rotation changes a sphere
        if base is Base.ROSENBROCK:  # it is least at z = 1
            shift -= 1.0 if rotation is None else rotation.sum(axis=1)
        terms.append(Term(base, group, shift, rotation, weight, transforms[base]))
    if len(rest):
        terms.append(Term(base_of_rest, rest, optimum[rest], transform=transforms[base_of_rest]))
    return Benchmark(name, terms, half_widths, None if is_disputed.any() else 0.0)


def _is_list(given: Any) -> bool:
    return np.iterable(given) and not isinstance(given, str | dict)


def _listed(name: str, given: Any, count: int | None = None) -> list[Any]:
    items = list(given) if _is_list(given) else []
    if not items:
        raise InputError(
            f"{name} must be a list with an entry for each group, not {reprlib.repr(given)}.", name
        )
    if count is not None and len(items) != count:
        raise InputError(
            f"{name} must have one entry for each of the {count} groups, not {len(items)}.", name
        )
    return items


def _chain(given: list[Any], overlap: int) -> list[Indices]:
    sizes = [_whole("a group's size", size, 2) for size in given]
    if len(sizes) > 1 and overlap >= min(sizes):
        raise InputError(
            f"overlap must be less than the smallest group's size, {min(sizes)}, not {overlap}.", "overlap"
        )
    if sum(sizes) > 10 * MAX_DIMENSION:
        raise InputError(f"the groups' sizes add up to {sum(sizes):,}, which is too many.", "groups")
    starts = np.cumsum([0, *(size - overlap for size in sizes[:-1])])
    return [np.arange(start, start + size) for start, size in zip(starts, sizes, strict=True)]


def _pattern(given: list[Any], overlap: int) -> list[Indices]:
    if overlap:
        raise InputError("overlap goes with sizes. Lists of indices already say what they share.", "overlap")
    members = []
    for group in given:
        if not _is_list(group):
            raise InputError(
                f"groups must be all sizes or all lists of indices, but one is {reprlib.repr(group)}.",
                "groups",
            )
        indices = [_whole("a variable's index", index, 0) for index in group]
        if len(indices) < 2 or len(set(indices)) < len(indices):
            raise InputError(
                f"a group needs two or more variables, each named once, not {reprlib.repr(indices)}.",
                "groups",
            )
        members.append(np.array(indices))
    return members


def _whole(what: str, given: Any, least: int) -> int:
    with introduced("in groups, ", "groups"):
        return whole_number(what, given, least, MAX_DIMENSION)


def _rotation(size: int, random: np.random.RandomState) -> Floats:
    """Gram-Schmidt on normal rows. LAPACK's last bits would depend on the machine and on its threads."""
    rows = random.standard_normal((size, size))
    for k, row in enumerate(rows):
        row /= np.sqrt((row * row).sum())
        later = rows[k + 1 :]
        later -= (later * row).sum(axis=1, keepdims=True) * row
    return rows
