"""Clarabel and SCS, which take the same kind of conic problem.

Clarabel gets the sum-of-squares form, on which it finds infeasible problems that end in a numerical
error in the moment form. SCS gets the moment form, which has fewer variables.
"""

from typing import Any

import numpy as np
from scipy.sparse import csc_matrix, diags_array, eye_array, vstack

from pdec.compiler.algebra.evaluate import Floats, Ints
from pdec.compiler.sdp.blocks import block_map, symmetric
from pdec.compiler.sdp.ir import MomentSDP, Side
from pdec.runtime.result import Claim, Dual, Solution, sign
from pdec.runtime.solvers.interface import Job

# In the sum-of-squares form Clarabel's primal is our dual.
_CLARABEL: dict[str, Claim] = {
    "Solved": "solved",
    "AlmostSolved": "solved",
    "PrimalInfeasible": "unbounded",
    "AlmostPrimalInfeasible": "unbounded",
    "DualInfeasible": "infeasible",
    "AlmostDualInfeasible": "infeasible",
}
_SCS: dict[int, Claim] = {1: "solved", -1: "unbounded", -2: "infeasible"}
_SCS_INTERRUPTED = -5


class _Stacked:
    """matrix @ moments - rhs lies in: zeros, nonnegatives, and scaled triangles of the blocks."""

    def __init__(self, sdp: MomentSDP, by_columns: bool) -> None:
        self._sdp = sdp
        self.equalities, self.inequalities = len(sdp.equalities.rhs), len(sdp.inequalities.rhs)
        self.sizes = [block.size for block in sdp.blocks if block.size]
        self.unit = sdp.objective_unit
        self._layouts: list[tuple[Ints, Floats]] = []
        parts = [sdp.equalities.matrix, sdp.inequalities.matrix]
        for block in sdp.blocks:
            rows, columns = np.tril_indices(block.size)
            order = np.lexsort((rows, columns)) if by_columns else np.arange(len(rows))
            scale = np.where(rows == columns, 1.0, np.sqrt(2.0))[order]
            self._layouts.append((order, scale))
            if block.size:
                parts.append(diags_array(scale) @ block_map(sdp, block)[order])
        self.matrix = vstack(parts, format="csr")
        self.rhs = np.zeros(self.matrix.shape[0])
        given = np.concatenate([sdp.equalities.rhs, sdp.inequalities.rhs])
        self.rhs[: len(given)] = given

    def solution(
        self, side: Side, claim: Claim, moments: Floats, multipliers: Floats, count: int, note: str
    ) -> Solution:
        lengths = [self.equalities, self.inequalities, *(len(order) for order, _ in self._layouts)]
        equalities, inequalities, *triangles, _ = np.split(
            self.unit * multipliers, np.cumsum(lengths)
        )
        grams = tuple(
            symmetric(block.size, (triangle / scale)[np.argsort(order)])
            for triangle, (order, scale), block in zip(
                triangles, self._layouts, self._sdp.blocks, strict=True
            )
        )
        dual = None if claim == "unbounded" else Dual(equalities, inequalities, grams)
        primal = None if claim == "infeasible" else moments
        return Solution(side, claim, primal, dual, count, note if claim == "stopped" else "")


class Clarabel:
    def __init__(self, sdp: MomentSDP) -> None:
        self._objective, self._stacked = sdp.objective, _Stacked(sdp, by_columns=False)

    def solve(self, job: Job) -> Solution:
        import clarabel

        stacked, moments = self._stacked, len(self._objective)
        count = len(stacked.rhs)
        in_cones = eye_array(count, format="csr")[stacked.equalities :]
        matrix = csc_matrix(vstack([stacked.matrix.T, -in_cones]))
        rhs = np.zeros(matrix.shape[0])
        rhs[:moments] = sign(job.side) * self._objective / stacked.unit
        cones = [clarabel.ZeroConeT(moments), clarabel.NonnegativeConeT(stacked.inequalities)]
        cones += [clarabel.PSDTriangleConeT(size) for size in stacked.sizes]
        settings = clarabel.DefaultSettings()
        settings.verbose = settings.chordal_decomposition_enable = False
        settings.tol_gap_abs = settings.tol_gap_rel = settings.tol_feas = job.tolerance
        settings.max_threads = job.threads
        quadratic = csc_matrix((count, count))
        solver = clarabel.DefaultSolver(quadratic, -stacked.rhs, matrix, rhs, cones, settings)

        def watch(info: Any) -> bool:
            job.report(info.iterations, max(info.gap_rel, info.res_primal, info.res_dual))
            return not job.clock.remaining()

        solver.set_termination_callback(watch)
        answer = solver.solve()
        return stacked.solution(
            job.side,
            _CLARABEL.get(str(answer.status), "stopped"),
            np.array(answer.z[:moments]),
            np.array(answer.x),
            answer.iterations,
            job.why_stopped(f"Clarabel ended with {answer.status}"),
        )


class Scs:
    def __init__(self, sdp: MomentSDP) -> None:
        self._objective, self._stacked = sdp.objective, _Stacked(sdp, by_columns=True)

    def solve(self, job: Job) -> Solution:
        import scs

        stacked = self._stacked
        if not len(self._objective):  # SCS refuses a problem with no variables
            broken = np.maximum(stacked.rhs, 0.0)
            broken[: stacked.equalities] = stacked.rhs[: stacked.equalities]
            verdict: Claim = "infeasible" if broken.any() else "solved"
            return stacked.solution(job.side, verdict, self._objective, broken, 0, "")
        data = {
            "A": csc_matrix(-stacked.matrix),
            "b": -stacked.rhs,
            "c": sign(job.side) * self._objective / stacked.unit,
        }
        cones = {"z": stacked.equalities, "l": stacked.inequalities, "s": stacked.sizes}
        answer = scs.solve(
            data,
            cones,
            verbose=False,
            eps_abs=job.tolerance,
            eps_rel=job.tolerance,
            eps_infeas=1e-10,
            time_limit_secs=min(max(job.clock.remaining(), 1e-3), 1e9),
        )
        info = answer["info"]
        if info["status_val"] == _SCS_INTERRUPTED:
            raise KeyboardInterrupt
        claim = _SCS.get(info["status_val"], "stopped")
        note = job.why_stopped(f'SCS ended with "{info["status"]}"')
        return stacked.solution(job.side, claim, answer["x"], answer["y"], info["iter"], note)
