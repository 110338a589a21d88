"""Turn an approximate dual solution into a bound, by paying for all that is wrong with it.

For the moments m of any true solution, and multipliers in their cones,

    objective @ m  >=  multipliers @ rhs  -  |residual| @ |m|.

The ranges bound most moments. Where they do not (a variable with no range, a measure of unknown
mass), the residual is first moved off those moments: into the equalities' multipliers, and what
remains into the Gram matrices, if these can be kept positive semidefinite. Whatever is still left
is reported apart, for the judge to accept or refuse.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.linalg import cho_factor, cho_solve, solve_triangular
from scipy.sparse import csr_array, vstack

from pdec.compiler.algebra.evaluate import Floats
from pdec.runtime.result import Dual
from pdec.runtime.solvers.residuals import Residuals, in_cone, semidefinite, unpack

_ROUNDING = 4 * np.finfo(float).eps  # of a sum, relative to the size of its terms
_NOISE = 1e-14  # a residual this small, relative to the terms, is rounding and cannot be removed


@dataclass(frozen=True, eq=False)
class Charged:
    value: float  # multipliers @ rhs
    cost: float  # of the residual on bounded moments, of the data's error, and of rounding
    loose: Floats  # the size of the residual on each moment that has no bound; 0 on the others
    exact: bool  # `loose` is no more than rounding
    weight: float  # the size of the rows' multipliers


class RowFit:
    """Least-squares combinations of sparse rows, which may be dependent."""

    def __init__(self, rows: csr_array) -> None:
        self._count = rows.shape[0]
        self._used = np.flatnonzero(np.diff(rows.indptr))
        self._rows = rows[self._used]
        normal = (self._rows @ self._rows.T).toarray()
        np.fill_diagonal(normal, normal.diagonal() * (1 + 1e-12) + 1e-24)
        self._factor = cho_factor(normal.T, overwrite_a=True, check_finite=False)

    def multipliers(self, target: Floats) -> Floats:
        fit, multipliers = np.zeros(len(self._used)), np.zeros(self._count)
        for _ in range(4):
            error = self._rows @ (target - fit @ self._rows)
            fit += cho_solve(self._factor, error, check_finite=False)
        multipliers[self._used] = fit
        return multipliers


class Charger:
    def __init__(self, residuals: Residuals) -> None:
        self._residuals, self._sdp = residuals, residuals.sdp
        self._unbounded = residuals.unbounded

    def complete(self, objective: Floats, dual: Dual) -> Dual:
        """Fit the equalities' multipliers, for a solver that never saw the equalities."""
        rows = self._sdp.equalities
        if len(dual.equalities) == len(rows.rhs):
            return dual
        residual, _ = self._residuals.dual(objective, replace(dual, equalities=0 * rows.rhs))
        return replace(dual, equalities=RowFit(rows.matrix).multipliers(residual))

    def charges(self, objective: Floats, dual: Dual) -> list[Charged]:
        """The charges for the dual as it is, and after each repair that was needed and worked."""
        current: Dual | None = in_cone(dual)
        charges = []
        for repair in (self._shift, self._fold, None):
            if current is None:
                break
            residual, terms = self._residuals.dual(objective, current)
            charges.append(self._charge(current, residual, terms))
            if charges[-1].exact or repair is None:
                break
            current = repair(current, residual[self._unbounded])
        return charges

    def _charge(self, dual: Dual, residual: Floats, terms: Floats) -> Charged:
        value = cost = weight = 0.0
        for rows, multipliers in (
            (self._sdp.equalities, dual.equalities),
            (self._sdp.inequalities, dual.inequalities),
        ):
            value += float(multipliers @ rows.rhs)
            cost += float(np.abs(multipliers) @ (rows.error + _ROUNDING * np.abs(rows.rhs)))
            weight += float(np.abs(multipliers).sum())
        unbounded, size = self._unbounded, np.abs(residual) + _ROUNDING * terms
        cost += float(size[~unbounded] @ self._residuals.bounds[~unbounded])
        noise = _NOISE * terms[unbounded].max(initial=0.0)
        exact = bool((np.abs(residual[unbounded]) <= noise).all())
        return Charged(value, cost, np.where(unbounded, size, 0.0), exact, weight)

    @cached_property
    def _row_fit(self) -> RowFit:
        return RowFit(self._sdp.equalities.matrix[:, self._unbounded])

    def _shift(self, dual: Dual, residual: Floats) -> Dual:
        return replace(dual, equalities=dual.equalities + self._row_fit.multipliers(residual))

    @cached_property
    def _moment_matrices(self) -> dict[int, csr_array]:
        """Each moment matrix that holds unbounded moments, as a map of those alone."""
        maps = {
            index: matrix[:, self._unbounded]
            for index, matrix in self._residuals.maps.items()
            if not self._sdp.blocks[index].weight_exponents.any()
        }
        return {index: matrix for index, matrix in maps.items() if matrix.nnz}

    def _fold(self, dual: Dual, residual: Floats) -> Dual | None:
        maps = self._moment_matrices
        if not maps:
            return None
        stacked = vstack(list(maps.values()), format="csr")
        solution = _conjugate_gradients(stacked.T @ stacked, residual)
        grams = list(dual.grams)
        for index, matrix in maps.items():
            size = len(grams[index])
            change = unpack(matrix @ solution, size)
            change = (change + np.diag(change.diagonal())) / 2
            open_rows = unpack(np.diff(matrix.indptr).astype(float), size).diagonal() > 0
            gram = _complete_semidefinite(grams[index] + change, open_rows)
            if gram is None:
                return None
            grams[index] = gram
        return replace(dual, grams=tuple(grams))


def _complete_semidefinite(gram: Floats, fixed: np.ndarray) -> Floats | None:
    """Make the matrix semidefinite by changing only entries outside the fixed rows and columns.

    The fixed part must be definite by more than the rounding that the residual may keep.
    """
    margin = _NOISE * np.abs(gram[fixed]).max() * np.eye(fixed.sum())
    try:
        factor = np.linalg.cholesky(gram[np.ix_(fixed, fixed)] - margin)
    except np.linalg.LinAlgError:
        return None
    if not fixed.all():
        rest = np.ix_(~fixed, ~fixed)
        cross = solve_triangular(factor, gram[np.ix_(fixed, ~fixed)], lower=True)
        least = cross.T @ cross
        gram[rest] = least + semidefinite(gram[rest] - least)
    return gram


def _conjugate_gradients(matrix: csr_array, right: Floats) -> Floats:
    """Solve a well-conditioned semidefinite system, leaving out its empty rows."""
    diagonal = matrix.diagonal()
    inverse = np.divide(1, diagonal, out=np.zeros(len(right)), where=diagonal > 0)
    solution, search, error = np.zeros(len(right)), np.zeros(len(right)), right.copy()
    first = previous = error @ (inverse * error)
    for _ in range(300):
        current = error @ (inverse * error)
        search = inverse * error + (current / previous if previous else 0.0) * search
        image = matrix @ search
        if current <= 1e-30 * first or not search @ image > 0:
            break
        length, previous = current / (search @ image), current
        solution += length * search
        error -= length * image
    return solution
