"""The formulas of `terms`, one slot at a time, on lanes."""

import math

from lsgo._arrays import Floats
from lsgo._native import inline, kernel
from lsgo._native.elementary import exp, expm1, log, sin_pi, sin_pi_squared
from lsgo._native.lanes import WIDTH, Lanes, absolute, fma, load, splat, sqrt, store, where
from lsgo._problems.compiled.table import FACTOR, PLACE, Struct
from lsgo._problems.terms import Base, Transform

ELLIPTIC, RASTRIGIN, ACKLEY, SCHWEFEL, ROSENBROCK = (int(base) for base in Base if base is not Base.SPHERE)
ASYMMETRY, CONDITIONING = int(Transform.ASYMMETRY), int(Transform.CONDITIONING)


@inline
def _oscillation(z: Lanes, h: Lanes) -> Lanes:
    """The logarithm of the factor by which oscillation multiplies z, given h = ln|z|."""
    first = where(z > 0.0, 10 / math.pi, 5.5 / math.pi)
    second = where(z > 0.0, 7.9 / math.pi, 3.1 / math.pi)
    return 0.049 * (sin_pi(first * h) + sin_pi(second * h))


@kernel
def distort(
    transform: int, z: Floats, count: int, constants: Floats, start: int, across: bool, work: Floats
) -> None:
    """Apply CEC2013's transforms to z[:count] in place, with `work` as long as z.

    z holds the slots from `start` on: one number each or, if `across`, one for each of eight candidates. The
    steps are separate loops because one long chain of dependent operations would leave the CPU waiting.
    """
    for at in range(0, count, WIDTH):
        store(work, at, log(absolute(load(z, at, WIDTH))), WIDTH)
    for at in range(0, count, WIDTH):
        value, h = load(z, at, WIDTH), load(work, at, WIDTH)
        wave = _oscillation(value, h)
        store(work, at, h + wave, WIDTH)
        store(z, at, value * exp(wave), WIDTH)
    if transform < ASYMMETRY:
        return
    for at in range(0, count, WIDTH):
        if across:
            place = splat(constants[PLACE, start + at // WIDTH])
            factor = splat(constants[FACTOR, start + at // WIDTH])
        else:
            place = load(constants[PLACE], start + at, count - at)
            factor = load(constants[FACTOR], start + at, count - at)
        value = load(z, at, WIDTH)
        stretch = exp(0.2 * place * sqrt(absolute(value)) * load(work, at, WIDTH))
        value = where(value > 0.0, value * stretch, value)
        store(z, at, value * factor if transform == CONDITIONING else value, WIDTH)


@inline
def share(base: int, z: Lanes, following: Lanes, factor: Lanes) -> tuple[Lanes, Lanes]:
    """What one slot adds to the term's two sums. The second is Ackley's. Schwefel's z is a running sum."""
    nothing = splat(0.0)
    if base == RASTRIGIN:
        return fma(20.0, sin_pi_squared(z), z * z), nothing
    if base == ACKLEY:
        return z * z, sin_pi_squared(z)
    if base == ROSENBROCK:
        valley, slope = z * z - following, z - 1.0
        return where(factor > 0.0, fma(100.0 * valley, valley, slope * slope), 0.0), nothing
    return factor * z * z, nothing


@inline
def finish(term: Struct, first: Lanes, second: Lanes) -> Lanes:
    """The term's value from its two sums."""
    if term.base == ACKLEY:
        first = -20.0 * expm1(-0.2 * sqrt(first / term.size)) - math.e * expm1(second * (-2.0 / term.size))
    return term.weight * first


@inline
def _add_shares(base: int, block: Floats, factors: Floats, start: int, stop: int) -> tuple[Lanes, Lanes]:
    first = second = running = splat(0.0)
    for slot in range(start, stop):
        z = load(block, (slot - start) * WIDTH, WIDTH)
        if base == SCHWEFEL:
            z = running = running + z
        one, two = share(base, z, load(block, (slot - start + 1) * WIDTH, WIDTH), splat(factors[slot]))
        first += one
        second += two
    return first, second


@inline
def block_sums(term: Struct, constants: Floats, block: Floats, work: Floats) -> tuple[Lanes, Lanes]:
    """A term's two sums for eight candidates, from their z in `block` (slots, 8)."""
    start, stop, factors = term.start, term.stop, constants[FACTOR]
    if term.transform:
        distort(term.transform, block, (stop - start) * WIDTH, constants, start, True, work)
    # Naming the base as a constant gives each its own loop, free of branches.
    if term.base == RASTRIGIN:
        return _add_shares(int(RASTRIGIN), block, factors, start, stop)
    if term.base == ACKLEY:
        return _add_shares(int(ACKLEY), block, factors, start, stop)
    if term.base == SCHWEFEL:
        return _add_shares(int(SCHWEFEL), block, factors, start, stop)
    if term.base == ROSENBROCK:
        return _add_shares(int(ROSENBROCK), block, factors, start, stop)
    return _add_shares(int(ELLIPTIC), block, factors, start, stop)
