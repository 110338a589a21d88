"""The linear algebra of one interior-point iteration, in Nesterov-Todd scaled coordinates.

A vector of the cone holds the inequalities' slacks and then every block, entry by entry. The hot
loop multiplies and factors with NumPy alone: its calls release the interpreter lock, so the sides
run in parallel, and its BLAS threads do not compete with those of SciPy's own copy of BLAS.
"""

from copy import copy
from functools import cached_property
from itertools import accumulate
from math import prod

import numpy as np
from scipy.linalg import blas, lapack

from pdec.compiler.algebra.evaluate import Floats, Ints
from pdec.runtime.solvers.cones import ScaledStack
from pdec.runtime.solvers.nodal import NodalForm

_PANEL = 128
_LOWER = np.tri(_PANEL)


class ScaledCone:
    """The map from weights to the cone, scaled so that slack and multiplier are both `point`."""

    def __init__(self, form: NodalForm) -> None:
        self.form = form
        self.stacks = [ScaledStack(stack) for stack in form.stacks]
        norms = np.linalg.norm(form.inequalities, axis=1)
        self.row_scale = 1 / np.where(norms > 0, norms, 1.0)
        self._rows = len(norms)
        self._ends = list(accumulate((prod(s.shape) for s in self.stacks), initial=self._rows))
        self.identity = self._join(np.ones(self._rows), [np.eye(s.shape[1]) for s in self.stacks])
        self._diagonal = np.flatnonzero(self.identity)
        self.order = len(self._diagonal)
        self._set_point(np.ones(self._rows))

    def _split(self, vector: Floats) -> list[tuple[ScaledStack, Floats]]:
        bounds = zip(self.stacks, self._ends[:-1], self._ends[1:], strict=True)
        return [(stack, vector[start:stop].reshape(stack.shape)) for stack, start, stop in bounds]

    def _join(self, rows: Floats, matrices: list[Floats]) -> Floats:
        vector = np.empty(self._ends[-1])
        vector[: self._rows] = rows
        for (_, view), matrix in zip(self._split(vector), matrices, strict=True):
            view[:] = matrix
        return vector

    def _set_point(self, rows: Floats) -> None:
        spectra = [stack.spectrum for stack in self.stacks]
        self.point = np.zeros(self._ends[-1])
        self.point[self._diagonal] = np.concatenate([rows, *(s.ravel() for s in spectra)])
        left = self._join(rows, [spectrum[:, :, None] for spectrum in spectra])
        right = self._join(rows, [spectrum[:, None, :] for spectrum in spectra])
        self.mean = (left + right) / 2  # multiplying by the point multiplies entries by this
        self._whiten = 1 / np.sqrt(left * right)

    def apply(self, weights: Floats, rhs: float = 0.0) -> Floats:
        """The slacks at these weights, with that multiple of the inequalities' right-hand side."""
        form, vector = self.form, np.empty(len(self.point))
        slacks = form.inequalities @ weights - rhs * form.sdp.inequalities.rhs
        vector[: self._rows] = self.row_scale * slacks
        for stack, view in self._split(vector):
            stack.apply(weights[form.parts[stack.stack.measure].weights], view)
        return vector

    def adjoint(self, vector: Floats) -> Floats:
        values = (self.row_scale * vector[: self._rows]) @ self.form.inequalities
        for stack, view in self._split(vector):
            own = stack.adjoint_of_point() if vector is self.point else stack.adjoint(view)
            values[self.form.parts[stack.stack.measure].weights] += own
        return values

    def product(self, left: Floats, right: Floats) -> Floats:
        """The symmetrised product, block by block."""
        pairs = zip(self._split(left), self._split(right), strict=True)
        products = [first @ second for (_, first), (_, second) in pairs]
        rows = left[: self._rows] * right[: self._rows]
        return self._join(rows, [(product + product.mT) / 2 for product in products])

    def relative_range(self, step: Floats) -> tuple[float, float]:
        """The extreme eigenvalues of a step relative to the point, or 0 if that is further out."""
        relative = step * self._whiten
        spectra = [np.linalg.eigvalsh(view).ravel() for _, view in self._split(relative)]
        values = np.concatenate([[0.0], relative[: self._rows], *spectra])
        return values.min(), values.max()

    def longest(self, step: Floats, limit: float) -> float:
        """The longest multiple of the step, up to the limit, that stays in the cone."""
        relative = step * self._whiten
        limit = 1 / max(1 / limit, -relative[: self._rows].min(initial=0.0))
        for _, view in self._split(relative):
            try:  # several times cheaper than eigenvalues, and most blocks pass
                np.linalg.cholesky(view + np.eye(view.shape[1]) / limit)
            except np.linalg.LinAlgError:
                limit = 1 / max(1 / limit, -np.linalg.eigvalsh(view).min())
        return limit

    def move_to(self, slack: Floats, multiplier: Floats) -> None:
        for (stack, primal), (_, dual) in zip(
            self._split(slack), self._split(multiplier), strict=True
        ):
            stack.move_to(primal, dual)
        slack, multiplier = slack[: self._rows], multiplier[: self._rows]
        self.row_scale = self.row_scale * np.sqrt(multiplier / slack)
        self._set_point(np.sqrt(slack * multiplier))

    def row_multipliers(self) -> Floats:
        return self.row_scale * self.point[: self._rows]

    @cached_property
    def _workspace(self) -> tuple[Floats, Floats, Floats]:
        """Kept between iterations: mapping fresh memory costs as much as filling it."""
        form, count = self.form, len(self.form.free)
        largest = max((values.size for values in form.vandermondes), default=0)
        return np.empty((count, count)), np.empty(form.coupling.shape), np.empty(largest)

    def schur(self) -> tuple[Floats, Floats]:
        """The lower triangle of adjoint(apply(.)) in the free weights, and the size of the terms
        that were added up on its diagonal. The next call overwrites the matrix."""
        form, coupling = self.form, self.form.coupling
        count = len(form.free)
        schur, half, scratch = self._workspace
        schur.fill(0)
        diagonal = np.empty(len(form.objective))
        for index, part in enumerate(form.parts):
            size, basic = part.weights.stop - part.weights.start, part.basic.stop - part.basic.start
            own = scratch[: size**2].reshape(size, size)
            own.fill(0)
            for stack in self.stacks:
                if stack.stack.measure == index:
                    stack.add_schur(own)
            diagonal[part.weights] = own.diagonal()
            # With H the measure's matrix, and H_bb = L + L': half = L @ coupling + H_bf.
            own[range(basic), range(basic)] /= 2
            for start in range(0, basic, _PANEL):
                stop = min(start + _PANEL, basic)
                own[start:stop, start:stop] *= _LOWER[: stop - start, : stop - start]
                out = half[part.basic][start:stop]
                np.matmul(own[start:stop, :stop], coupling[part.basic][:stop], out=out)
            half[part.basic, part.free] += own[basic:, :basic].T
            schur[part.free, part.free] = own[basic:, basic:]
        rows = form.gather(self.row_scale[:, None] * form.inequalities)
        for start in range(0, count, _PANEL):
            panel, left = slice(start, start + _PANEL), slice(start + _PANEL)
            schur[panel, left] += coupling[:, panel].T @ half[:, left]
            schur[panel, left] += half[:, panel].T @ coupling[:, left]
            if self._rows:
                schur[panel, left] += rows[:, panel].T @ rows[:, left]
        terms = np.einsum("bf,bf,b->f", coupling, coupling, diagonal[form.basic])
        return schur, terms + diagonal[form.free] + (rows**2).sum(axis=0)


class Factor:
    """Cholesky factor of a Schur complement, with the least shift of its diagonal that works.

    The `idle` free weights are held at 0.
    """

    def __init__(self, schur: Floats, terms: Floats, idle: Ints, shift: float) -> None:
        self.idle, self._scale = idle, 1.0
        schur[idle] = schur[:, idle] = 0
        schur[idle, idle] = 1
        diagonal = schur.diagonal().copy()
        while True:
            np.fill_diagonal(schur, diagonal + shift * terms)
            try:
                self._upper = np.linalg.cholesky(schur).T
                break
            except np.linalg.LinAlgError:
                if shift > 1e-9:
                    raise
                shift = max(4 * shift, 1e-16)
        self.shift = shift

    def times(self, scale: float) -> "Factor":
        other = copy(self)
        other._scale *= scale
        return other

    def solve(self, right: Floats) -> Floats:
        if not len(right):
            return right
        right = right / self._scale
        right[self.idle] = 0
        solution: Floats = blas.dtrsv(self._upper, blas.dtrsv(self._upper, right, trans=1))
        return solution


def idle_weights(schur: Floats, terms: Floats) -> Ints:
    """Free weights whose effect on the cone the others can undo: no constraint holds them."""
    if not schur.size:
        return np.empty(0, np.int64)
    noise = max(1e-13 * terms.max(), 1e-20)
    _, pivots, rank, _ = lapack.dpstrf(schur.T, tol=noise)
    return np.array(pivots[rank if schur.diagonal().max() > noise else 0 :] - 1, np.int64)
