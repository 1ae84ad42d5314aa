"""CEC2010 functions as a careful NumPy user would write them, for optimisers that need a plain function.

A batch takes one gather and one matrix product for all its groups, and temporaries are reused.
"""

import numpy as np

from lsgo._problems.problem import definition_of
from lsgo._problems.terms import Base


def _squares(z):
    return np.einsum("ij,ij->i", z, z)


def _cosines(z):
    """Overwrites z."""
    z *= 2 * np.pi
    return np.cos(z, out=z).sum(axis=1)


def _rastrigin(z):
    return _squares(z) + 10 * (z.shape[1] - _cosines(z))


def _ackley(z):
    size = z.shape[1]
    return 20 + np.e - 20 * np.exp(-0.2 * np.sqrt(_squares(z) / size)) - np.exp(_cosines(z) / size)


def _schwefel(z):
    return _squares(np.cumsum(z, axis=1, out=z))


def _rosenbrock(z):
    valley = np.square(z[:, :-1])
    valley -= z[:, 1:]
    z -= 1
    return 100 * _squares(valley) + _squares(z[:, :-1])


_BASES = {
    Base.SPHERE: _squares,
    Base.RASTRIGIN: _rastrigin,
    Base.ACKLEY: _ackley,
    Base.SCHWEFEL: _schwefel,
    Base.ROSENBROCK: _rosenbrock,
}


def _batched(terms):
    """The sum of terms that differ only in their variables and shifts."""
    first, base = terms[0], _BASES[terms[0].base]
    variables = np.concatenate([term.variables for term in terms])
    shift = np.concatenate([term.shift for term in terms])
    in_order = np.array_equal(variables, np.arange(len(variables)))

    def value(points):
        if in_order:
            z = points[:, : len(shift)] - shift
        else:
            z = points.take(variables, axis=1)
            z = np.subtract(z, shift, out=z if z.dtype == shift.dtype else None)
        z = z.reshape(-1, len(first.variables))
        if first.rotation is not None:
            z = z @ first.rotation
        return first.weight * base(z).reshape(len(points), -1).sum(axis=1)

    return value


def numpy_objective(problem):
    """A function from points (n, D) to values (n,), checked against the benchmark's own values."""
    kinds = {}
    for term in definition_of(problem).terms:
        kinds.setdefault((term.base, len(term.variables), id(term.rotation), term.weight), []).append(term)
    parts = [_batched(terms) for terms in kinds.values()]

    def objective(points):
        return sum(part(points) for part in parts)

    points = np.random.default_rng(0).uniform(problem.lower, problem.upper, (5, problem.dimension))
    np.testing.assert_allclose(objective(points), problem(points), rtol=1e-9)
    return objective
