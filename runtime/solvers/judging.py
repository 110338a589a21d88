"""The one judge of every solver's answer. A solver's own status counts for nothing.

A bound is the dual objective less the charge for its residual (see `charge`). If a residual remains
on moments that nothing bounds, it is charged against ten times the solver's own moments, and only
if the solver has converged and that charge is small; otherwise the side has no bound.
"""

from collections.abc import Sequence
from dataclasses import replace
from time import monotonic

import numpy as np

from pdec.compiler.algebra.basis import rank
from pdec.compiler.algebra.evaluate import Floats
from pdec.compiler.sdp.ir import MomentSDP
from pdec.runtime.result import Dual, Outcome, Result, Solution, Status, sign
from pdec.runtime.solvers.charge import Charged, Charger
from pdec.runtime.solvers.explain import explanation, warning
from pdec.runtime.solvers.residuals import Residuals

_WORST_LAST: tuple[Status, ...] = ("optimal", "inaccurate", "failed", "unbounded", "infeasible")
_SAFETY = 10.0  # true moments with no bound are taken to be at most this times the solver's
_FEASIBLE = 1e-5  # but only if the solver's moments break no constraint by more than this,
_CONVERGED = 1e-3  # and if the relative gap and that charge are below this
_RUNAWAY = 1e4  # a bound this far out, relative to the objective's coefficients
_RAY_MARGIN = 1e-9  # a ray must still prove its point if every right-hand side is off by this
_UNKNOWN_MOMENTS = 1e6  # what rounding is charged against, if there are no moments to go by
_RAY_VIOLATION = 1e-6


class Judge:
    def __init__(self, sdp: MomentSDP, tolerance: float) -> None:
        self._sdp = sdp
        self._optimal = max(10 * tolerance, min(100 * tolerance, 1e-6))
        self._residuals = Residuals(sdp)
        self._charger = Charger(self._residuals)

    def outcome(self, solution: Solution) -> Outcome:
        dual, moments = solution.dual, solution.moments
        arrays = [] if dual is None else [dual.equalities, dual.inequalities, *dual.grams]
        arrays += [] if moments is None else [moments]
        if not all(np.abs(array).max(initial=0.0) < 1e100 for array in arrays):
            return _failed(solution, "its answer is not finite")
        if solution.claim == "infeasible":
            if dual is not None and self._proves_infeasible(dual):
                return Outcome("infeasible", solution)
            return _failed(solution, "it took the problem for infeasible, but had no valid proof")
        if solution.claim == "unbounded":
            if moments is not None and self._is_ray(sign(solution.side), moments):
                return Outcome("unbounded", solution)
            return _failed(solution, "it took the problem for unbounded, but had no valid proof")
        if dual is None:
            return _failed(solution, "it gave no dual solution")
        objective = sign(solution.side) * self._sdp.objective
        dual = self._charger.complete(objective, dual)
        return self._bound(replace(solution, dual=dual), objective, dual)

    def _bound(self, solution: Solution, objective: Floats, dual: Dual) -> Outcome:
        sdp, moments, direction = self._sdp, solution.moments, sign(solution.side)
        primal, violation, sizes = np.inf, np.inf, np.full(len(objective), _UNKNOWN_MOMENTS)
        if moments is not None:
            primal, sizes = float(objective @ moments), _SAFETY * self._typical(moments)
            violation = self._residuals.primal(moments) / np.abs(moments).max(initial=1.0)

        def cost(charged: Charged) -> float:
            return charged.cost + float(charged.loose @ sizes)

        def scale(charged: Charged) -> float:
            return max(self._residuals.unit, abs(charged.value))

        def acceptable(charged: Charged) -> bool:
            limit = _CONVERGED * scale(charged)
            converged = violation <= _FEASIBLE and abs(primal - charged.value) <= limit
            # A dual that has run away can hide a real residual in its rounding.
            exact = charged.exact and charged.cost - charged.value < _RUNAWAY * self._residuals.unit
            negligible = float(charged.loose @ sizes) <= limit
            return not charged.loose.any() or ((exact or converged) and negligible)

        charges = list(filter(acceptable, self._charger.charges(objective, dual)))
        if not charges:
            if self._proves_infeasible(dual):
                return Outcome("infeasible", replace(solution, claim="infeasible", moments=None))
            return _failed(solution, "its residual falls on moments that no range bounds")
        best = max(charges, key=lambda charged: charged.value - cost(charged))
        widening = cost(best) + sdp.offset_error + float(np.spacing(abs(sdp.offset)))
        bound = sdp.offset + direction * (best.value - widening)
        attained = None if moments is None else sdp.offset + direction * primal
        error = max(violation, (abs(primal - best.value) + cost(best)) / scale(best))
        if error <= self._optimal:
            return Outcome("optimal", solution, bound, widening, attained, error=error)
        note = f"the solver stopped because {solution.note}; " if solution.note else ""
        note += f"it was widened by {widening:.1e} to cover its error"
        if best.loose.any() and not best.exact:
            note += ", taking moments that no range bounds to be at most ten times the solver's"
        return Outcome("inaccurate", solution, bound, widening, attained, note, error)

    def _typical(self, moments: Floats) -> Floats:
        """For each moment, the largest with the same powers of the unranged variables, or 1."""
        sizes = np.ones(len(moments))
        for measure in self._sdp.measures:
            unranged = [variable.range is None for variable in measure.variables]
            keys = rank(measure.exponents[:, np.array(unranged, bool)])
            groups = np.unique(keys, return_inverse=True)[1]
            largest = np.ones(len(groups))
            np.maximum.at(largest, groups, np.abs(moments[measure.start : measure.stop]))
            sizes[measure.start : measure.stop] = largest[groups]
        return sizes

    def _proves_infeasible(self, ray: Dual) -> bool:
        zero = np.zeros(len(self._sdp.objective))
        last = self._charger.charges(zero, self._charger.complete(zero, ray))[-1]
        margin = _RAY_MARGIN * last.weight + _UNKNOWN_MOMENTS * last.loose.sum()
        return last.exact and last.value > last.cost + margin

    def _is_ray(self, direction: float, ray: Floats) -> bool:
        descent = -direction * float(self._sdp.objective @ ray) / self._residuals.unit
        return descent > 0 and self._residuals.primal(ray, rhs=0.0) <= _RAY_VIOLATION * descent

    def result(self, outcomes: Sequence[Outcome], solver: str, seconds: float) -> Result:
        sdp, outcomes = self._sdp, self._reconcile(outcomes)
        bounds = {outcome.side: outcome.bound for outcome in outcomes}
        status = max((outcome.status for outcome in outcomes), key=_WORST_LAST.index)
        return Result(
            status=status,
            lower=bounds.get("lower"),
            upper=bounds.get("upper"),
            degree=sdp.degree,
            size=sdp.size,
            solver=solver,
            seconds=seconds,
            outcomes=tuple(outcomes),
            warnings=(*sdp.warnings, *(warning(o) for o in outcomes if o.status == "inaccurate")),
            explanation=explanation(sdp, outcomes),
        )

    def _reconcile(self, outcomes: Sequence[Outcome]) -> Sequence[Outcome]:
        """A proof of infeasibility holds for both sides, and bounds that cross may be one."""
        proof = next((o.solution for o in outcomes if o.status == "infeasible"), None)
        bounds = {o.side: o.bound for o in outcomes if o.bound is not None}
        if bounds.get("lower", -np.inf) > bounds.get("upper", np.inf):
            first, second = (o.solution.dual for o in outcomes if o.solution.dual)
            ray = Dual(
                first.equalities + second.equalities,
                first.inequalities + second.inequalities,
                tuple(map(np.add, first.grams, second.grams)),
            )
            if not self._proves_infeasible(ray):
                note = "the two bounds cross, so the problem is infeasible or very nearly so"
                return [Outcome("failed", o.solution, note=note) for o in outcomes]
            proof = Solution("lower", "infeasible", dual=ray)
        if proof is None:
            return outcomes
        return [Outcome("infeasible", replace(proof, side=o.side)) for o in outcomes]


def _failed(solution: Solution, reason: str) -> Outcome:
    note = f"{solution.note}, and {reason}" if solution.note else reason
    return Outcome("failed", solution, note=note)


def judge(
    sdp: MomentSDP, solutions: Sequence[Solution], solver: str, tolerance: float = 1e-8
) -> Result:
    """Judge solutions that were obtained elsewhere, at most one for each side."""
    start, referee = monotonic(), Judge(sdp, tolerance)
    outcomes = [referee.outcome(solution) for solution in solutions]
    return referee.result(outcomes, solver, monotonic() - start)
