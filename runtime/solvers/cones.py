"""The SDP's blocks at the nodes, and their Nesterov-Todd scaling.

With w the weights at a measure's nodes, a block is P' diag(g * w) P, where P holds its basis at the
nodes and g its localising polynomial. Every weight multiplies a matrix of rank one, so the block's
share of the Schur complement is (g g') * (Q Q')**2, entry by entry, with Q the scaled P.

Blocks of one measure and one size are stacked, so that each operation is one NumPy call for all.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from pdec.compiler.algebra.basis import vandermonde
from pdec.compiler.algebra.evaluate import Floats
from pdec.compiler.sdp.ir import MomentSDP

_PANEL = 64  # columns of the Schur complement formed at a time, so that they stay in cache


@dataclass(frozen=True, eq=False)
class Stack:
    measure: int
    blocks: tuple[int, ...]  # in the SDP
    values: Floats  # [block, node, row]: sqrt|g| P, made orthonormal
    signs: Floats | None  # [block, node, 1]: those of g, if it is negative anywhere
    to_basis: Floats  # [block, row, row]: values = sqrt|g| P @ to_basis


def stack_blocks(sdp: MomentSDP, nodes: Sequence[Floats]) -> tuple[Stack, ...]:
    """Blocks with no rows or a zero weight constrain nothing, and are left out."""
    groups: dict[tuple[int, int], list[int]] = {}
    for index, block in enumerate(sdp.blocks):
        if block.size and block.weight_coefficients.any():
            groups.setdefault((block.measure, block.size), []).append(index)
    stacks = []
    for (measure, _), indices in groups.items():
        points, blocks = nodes[measure], [sdp.blocks[index] for index in indices]
        weights = np.array(
            [
                vandermonde(points, block.weight_exponents, sdp.basis) @ block.weight_coefficients
                for block in blocks
            ]
        )[:, :, None]
        weights[np.abs(weights) < 1e-15 * np.abs(weights).max(axis=1, keepdims=True)] = 0
        values = np.array([vandermonde(points, block.basis, sdp.basis) for block in blocks])
        values *= np.sqrt(np.abs(weights))
        orthonormal, triangle = np.linalg.qr(values)
        signs = np.sign(weights) if weights.min() < 0 else None
        stacks.append(Stack(measure, tuple(indices), orthonormal, signs, np.linalg.inv(triangle)))
    return tuple(stacks)


class ScaledStack:
    """A stack in coordinates where its primal and dual matrices are both diag(`spectrum`)."""

    def __init__(self, stack: Stack) -> None:
        count, _, size = stack.values.shape
        self.stack = stack
        self.shape = (count, size, size)
        self.spectrum = np.ones((count, size))
        self._set_scaling(np.broadcast_to(np.eye(size), self.shape))

    def _set_scaling(self, scaling: Floats) -> None:
        self.scaling = scaling
        self._values = self.stack.values @ scaling
        signs = self.stack.signs
        self._signed = self._values if signs is None else self._values * signs

    def apply(self, weights: Floats, out: Floats) -> None:
        np.matmul(self._values.mT, self._signed * weights[:, None], out=out)

    def adjoint(self, matrices: Floats) -> Floats:
        result: Floats = np.vecdot(self._values @ matrices, self._signed).sum(axis=0)
        return result

    def adjoint_of_point(self) -> Floats:
        result: Floats = ((self._values * self._signed) @ self.spectrum[:, :, None]).sum(axis=0)
        return result[:, 0]

    def add_schur(self, lower: Floats) -> None:
        """Add to the lower triangle of `lower`; entries above it are left with no meaning."""
        values, signs = self._values, self.stack.signs
        for start in range(0, len(lower), _PANEL):
            panel = slice(start, start + _PANEL)
            kernel = values[:, start:] @ values[:, panel].mT
            signed = kernel if signs is None else kernel * signs[:, start:] * signs[:, panel].mT
            lower[start:, panel] += np.einsum("kij,kij->ij", kernel, signed)

    def move_to(self, primal: Floats, dual: Floats) -> None:
        """Scale again, for a new pair of positive definite matrices in the present coordinates."""
        # Steps are symmetric only to rounding, and the scaling would magnify the difference.
        primal, dual = (primal + primal.mT) / 2, (dual + dual.mT) / 2
        factor = np.linalg.cholesky(dual)
        squares, vectors = np.linalg.eigh(factor.mT @ primal @ factor)
        if not squares.min() > 0:
            raise np.linalg.LinAlgError("the iterate has left the cone")
        self.spectrum = np.sqrt(squares)
        self._set_scaling(self.scaling @ (factor @ vectors / np.sqrt(self.spectrum)[:, None, :]))

    def gram_roots(self) -> Floats:
        """The dual matrices are roots @ roots', in the orthonormal basis."""
        return self.scaling * np.sqrt(self.spectrum)[:, None, :]
