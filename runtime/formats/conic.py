"""A moment SDP with its blocks expanded, and the two forms in which solvers are given it.

With s = 1 for the lower bound and s = -1 for the upper:

    moment form   optimise  c m + offset              over m:        E m = b,  G m >= h,  B(m) PSD
    sos form      optimise  s (b y + h z) + offset    over y, z, X:  E'y + G'z + B*(X) = s c,
                                                                     z >= 0,  X PSD

Either way the optimal value is the bound in the user's units. The two sides of a form differ only
in their costs and right-hand sides, so a `Program` holds the matrices once for both.
"""

from dataclasses import dataclass
from typing import Literal, TypeAlias

import numpy as np
from scipy.sparse import csr_array, vstack

from pdec.compiler.algebra.evaluate import Floats
from pdec.compiler.sdp.blocks import block_map
from pdec.compiler.sdp.ir import MomentSDP, Side
from pdec.runtime.result import sign

Form: TypeAlias = Literal["sos", "moment"]
FORMS: tuple[Form, ...] = ("sos", "moment")


@dataclass(frozen=True, eq=False)
class Conic:
    sdp: MomentSDP
    maps: tuple[csr_array, ...]  # from the moments to each block's entries at `np.tril_indices`

    @property
    def sizes(self) -> list[int]:
        return [block.size for block in self.sdp.blocks]

    def adjoint(self, grams: tuple[Floats, ...]) -> Floats:
        """B*(X): the coefficient of each moment in the sum of <gram, block>."""
        total = np.zeros(len(self.sdp.objective))
        for matrix, gram in zip(self.maps, grams, strict=True):
            rows, columns = np.tril_indices(len(gram))
            total += matrix.T @ (gram[rows, columns] * np.where(rows == columns, 1, 2))
        return total


def expand(sdp: MomentSDP) -> Conic:
    return Conic(sdp, tuple(block_map(sdp, block) for block in sdp.blocks))


@dataclass(frozen=True, eq=False)
class Program:
    """The scalar part of one form. The free variables come first, and so do the equations."""

    sdp: MomentSDP
    form: Form
    matrix: csr_array
    free: int  # the other variables are nonnegative
    equations: int  # the other rows are at least their right-hand side

    def minimises(self, side: Side) -> bool:
        return (side == "lower") == (self.form == "moment")

    def costs(self, side: Side) -> Floats:
        return self.sdp.objective if self.form == "moment" else sign(side) * self._data

    def rhs(self, side: Side) -> Floats:
        return self._data if self.form == "moment" else sign(side) * self.sdp.objective

    @property
    def _data(self) -> Floats:
        return np.concatenate([self.sdp.equalities.rhs, self.sdp.inequalities.rhs])


def program(sdp: MomentSDP, form: Form) -> Program:
    rows = csr_array(vstack([sdp.equalities.matrix, sdp.inequalities.matrix], format="csr"))
    rows.sum_duplicates()  # MOSEK keeps only the last of two entries, or aborts
    rows.eliminate_zeros()
    moments, equalities = len(sdp.objective), len(sdp.equalities.rhs)
    if form == "moment":
        return Program(sdp, form, rows, free=moments, equations=equalities)
    return Program(sdp, form, csr_array(rows.T), free=equalities, equations=moments)
