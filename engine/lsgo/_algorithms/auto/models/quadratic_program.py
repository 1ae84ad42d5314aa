"""Linear limits, and the steps under them. PIQP's interior-point method solves the quadratic programs."""

from typing import Any

import numpy as np

from lsgo._algorithms.auto.context import EPSILON
from lsgo._algorithms.auto.differences import Matrix, lengths
from lsgo._algorithms.auto.models.hessian import Hessian
from lsgo._arrays import Flags, Floats

ACCURACY, ITERATIONS = 1e-11, 60  # of the solver, on a program that is scaled to a box and a gradient of 1
GOOD_ENOUGH = 1e-7  # where its iterations have run out
GIVE = 1e-6  # the weight of a step's length, beside the limits that it cannot meet
REACH = 1e3  # times the distance to the limits, that a correction may be
DENSE, WIDE = 300, 4  # variables, and times the limits, beyond which the Hessian is not written out
OPPOSITE = -1 + 1e-10  # the cosine between two limits' slopes, below which only rounding parts them
NARROW = 1e-3  # of the range: two opposite limits that are closer than this form an equality

Step = tuple[Floats, Floats]  # and each limit's multiplier, which is 0 unless it holds the step back


class LinearLimits:
    """The limits near a point. An excess that is divided by its row's length is a distance."""

    def __init__(self, rows: Matrix, excess: Floats, sizes: Floats, margins: Floats) -> None:
        """`sizes` are the variables', and steps aim inside by the `margins` and by rounding."""
        from scipy import sparse  # here, because most runs need not wait for it

        norms = lengths(rows, axis=1)
        self.rows = rows
        self.norms = np.where(norms > 0, norms, 1.0)
        self._is_dense = isinstance(rows, np.ndarray) and len(sizes) <= max(DENSE, WIDE * len(rows))
        units = rows / self.norms[:, None]
        self._units = units = units if self._is_dense else sparse.csr_array(units)
        # Opposite rows have the same absolute slope along any one direction, so sorting brings them together.
        order = np.argsort(abs(units @ np.sin(np.arange(1.0, 1 + len(sizes)) ** 2)), kind="stable")
        first, second, distances = order[:-1], order[1:], excess / self.norms
        is_pair = (units[first] * units[second]).sum(axis=1) < OPPOSITE
        is_pair &= abs(distances[first] + distances[second]) < NARROW
        first, second = first[is_pair], second[is_pair]
        self._room = np.full(len(norms), np.inf)  # how far inside to aim at most: half an equality's band
        self._room[first] = self._room[second] = np.maximum(0, -(excess[first] + excess[second]) / 2)
        self._margins = 4 * EPSILON * (abs(rows) @ sizes) + margins

    def best_step(self, hessian: Hessian, gradient: Floats, excess: Floats, box: Floats) -> Step | None:
        """The least point of the quadratic. None if no step in the box (2, n) meets the limits."""
        found = _solve(*self._matrices(hessian), gradient, self._units, self.distances(excess), box)
        return found and (found[0], found[1] / self.norms)

    def minimax_step(
        self, hessian: Hessian, rows: Matrix, gaps: Floats, excess: Floats, box: Floats
    ) -> tuple[Floats, Floats, Floats] | None:
        """The same for the largest of several terms, which lie `gaps` below it. Their weights come last.

        The program has one more variable in front, which is to be least, and above every term.
        """
        from scipy import sparse  # here, because most runs need not wait for it

        unit = abs(rows).sum(axis=1).max() or 1.0
        curved, equal = hessian.lifted()
        found = _solve(
            sparse.block_diag([[[0.0]], curved]),
            sparse.hstack([np.zeros((equal.shape[0], 1)), equal]),
            np.append(unit, 0 * box[0]),
            sparse.block_array(
                [
                    [-np.ones((len(gaps), 1)), sparse.csr_array(rows / unit)],
                    [None, sparse.csr_array(self._units)],
                ],
                format="csr",
            ),
            np.append(-gaps / unit, self.distances(excess)),
            np.column_stack([np.array([-2, 2]) * abs(box).max(), box]),
        )
        if not found:
            return None
        weights, multipliers = np.split(found[1], [len(gaps)])
        return found[0][1:], multipliers / self.norms, weights / unit

    def nearest_step(self, excess: Floats, box: Floats) -> Floats:
        """The step that leaves the least sum of squared distances to the broken limits."""
        from scipy import sparse  # here, because most runs need not wait for it

        count, n = self._units.shape
        hessian = sparse.diags_array(np.repeat([GIVE, 1.0], [n, count]))
        rows = sparse.hstack([sparse.csr_array(self._units), -sparse.eye_array(count)], "csr")
        found = _solve(hessian, None, np.zeros(n), rows, self.distances(excess), box)
        return found[0] if found else np.zeros(n)

    def step_onto(self, excess: Floats, is_active: Flags, box: Floats, beyond: bool) -> Floats:
        """A short step onto the active limits that meets all the others, or 0 if there is none.

        With `beyond`, it aims as far inside all the limits as the point lies outside any.
        """
        distances = self.distances(excess, beyond * self.norms * (excess / self.norms).max(initial=0))
        size = abs(distances[is_active | (distances > 0)]).max(initial=0)
        gradient = -size * (is_active @ self._units)
        box = np.clip(box, -REACH * size, REACH * size)
        found = _solve(*self._matrices(Hessian(len(gradient))), gradient, self._units, distances, box)
        return found[0] if found else np.zeros(len(gradient))

    def _matrices(self, hessian: Hessian) -> tuple[Matrix, Matrix]:
        return (hessian.times(np.eye(len(hessian.diagonal))), None) if self._is_dense else hessian.lifted()

    def distances(self, excess: Floats, margins: Floats | float = 0.0) -> Floats:
        """To just inside each limit."""
        return (excess + np.minimum(self._room, self._margins + margins)) / self.norms


def _solve(
    hessian: Matrix, equal: Matrix, gradient: Floats, rows: Matrix, excess: Floats, box: Floats
) -> Step | None:
    """Minimise the quadratic where `excess + rows @ step <= 0`, and `equal @ step` is 0.

    The Hessian may have more variables than the gradient. Those are unbounded, and are not returned.
    """
    import piqp
    from scipy import sparse

    n = len(gradient)
    total = hessian.shape[0]
    reach = abs(box).max()
    scale = abs(gradient).max() or reach * hessian.diagonal().max()
    if not 0 < reach * scale < np.inf:
        return None
    is_near = excess + reach * abs(rows).sum(axis=1) > 0  # the others cannot matter
    rows = rows[np.flatnonzero(is_near)]
    given: dict[str, Any] = {}
    if sparse.issparse(hessian):
        solver = piqp.SparseSolver()
        hessian = sparse.csc_array(hessian)
        rows = sparse.csc_array(rows)
        rows.resize(rows.shape[0], total)
    else:
        solver = piqp.DenseSolver()
    if equal is not None:
        given = {"A": sparse.csc_array(equal), "b": np.zeros(equal.shape[0])}
    lower, upper = np.hstack([box / reach, np.repeat([[-np.inf], [np.inf]], total - n, axis=1)])
    settings = solver.settings
    settings.eps_abs = settings.eps_duality_gap_abs = ACCURACY
    settings.eps_rel = settings.eps_duality_gap_rel = ACCURACY
    settings.max_iter = ITERATIONS
    costs = np.append(gradient / scale, np.zeros(total - n))
    solver.setup(
        hessian * (reach / scale), costs, G=rows, h_u=-excess[is_near] / reach, x_l=lower, x_u=upper, **given
    )
    status = solver.solve()
    found = solver.result
    if status != piqp.PIQP_SOLVED and not (max(found.info.primal_res, found.info.dual_res) < GOOD_ENOUGH):
        return None
    # An interior point only nears the bounds and limits that hold it back.
    step = np.where(found.z_bl > found.s_bl, lower, np.where(found.z_bu > found.s_bu, upper, found.x))
    multipliers = np.zeros(len(excess))
    multipliers[is_near] = scale * found.z_u * (found.z_u > found.s_u)
    return np.clip(reach * step[:n], *box), multipliers
