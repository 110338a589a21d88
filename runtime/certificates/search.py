"""Find a proof near a solver's dual solution. Every candidate goes to the checker."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from math import inf, isfinite, nextafter
from typing import Any

import numpy as np
from flint import arb, ctx

from pdec.compiler.algebra.evaluate import Floats
from pdec.compiler.lp.ir import MeasureLP
from pdec.compiler.sdp.ir import MomentSDP
from pdec.compiler.sdp.relax import Derivation
from pdec.runtime.certificates.exact import Multipliers, squares_of
from pdec.runtime.certificates.margin import objective_unit, whole_face
from pdec.runtime.certificates.trusted.certificate import Claim, Proof, Unproved, demand
from pdec.runtime.certificates.trusted.remainder import Unbounded
from pdec.runtime.certificates.trusted.verify import BITS, Checker, holds
from pdec.runtime.result import Dual, Outcome, sign
from pdec.runtime.solvers import Settings, solve
from pdec.runtime.solvers.charge import Charger, RowFit
from pdec.runtime.solvers.interface import Clock
from pdec.runtime.solvers.residuals import Residuals, in_cone

_MARGIN_TOLERANCE = 1e-4
_ROUNDING = 1e-15  # of the size of a residual's terms
_FACTORS = (1.5, 30.0, 1e3, 1e5)  # of the estimated margin, tried in turn
_SPARE = 2.0**-46  # of a bound, left so that other enclosures of the data still prove it


@dataclass(frozen=True, eq=False)
class _Margin:
    """A dual solution for `objective` times the functional less `size` times the squares."""

    dual: Dual
    objective: float
    size: float


class Search:
    """The proofs of one relaxation's outcomes, which share one margin."""

    def __init__(
        self,
        lp: MeasureLP,
        sdp: MomentSDP,
        derivation: Derivation,
        checker: Checker,
        outcomes: Sequence[Outcome],
        settings: Settings,
    ) -> None:
        self._lp, self._derivation, self._checker = lp, derivation, checker
        self._settings, self._clock = settings, Clock(settings.time_limit)
        self._face, self._margin = whole_face(lp, sdp), None
        while self._face.squares and self._margin is None:
            self._margin = self._find_margin(outcomes)

    def _find_margin(self, outcomes: Sequence[Outcome]) -> _Margin | None:
        """The margin; or None, after dropping some squares."""
        face = self._face
        problem = face.margin_problem(outcomes)
        solution = self._solve(problem, "pdec", _MARGIN_TOLERANCE).solution
        if solution.dual is not None and solution.claim != "infeasible":
            dual, residual = self._settled(Residuals(problem), -problem.objective, solution.dual)
            if (lost := face.needed(residual)) < 0.5:
                count = len(face.sdp.inequalities.rhs)
                share = dual.inequalities[count:].sum() * sign(outcomes[0].side)
                dual = replace(dual, inequalities=dual.inequalities[:count])
                return _Margin(dual, float(share) / objective_unit(face.sdp), 1 - lost)
        moments = solution.moments
        if moments is None or not np.isfinite(moments).all():
            raise Unproved("the moments that no range bounds could not be bounded otherwise")
        self._face = face.without(moments)
        return None

    def _solve(self, sdp: MomentSDP, solver: str | None, tolerance: float) -> Outcome:
        left = self._clock.remaining()
        demand(left, "the time limit was reached")
        limit = left if isfinite(left) else None
        settings = replace(self._settings, solver=solver, tolerance=tolerance, time_limit=limit)
        return solve(sdp, settings).outcomes[0]

    def _settled(self, residuals: Residuals, objective: Floats, dual: Dual) -> tuple[Dual, Floats]:
        """The dual in its cone, with next to nothing on uncovered moments; and its residual."""
        dual, uncovered = in_cone(dual), self._face.uncovered
        residual, terms = residuals.dual(objective, dual)
        if uncovered.any():
            fit = RowFit(residuals.sdp.equalities.matrix[:, uncovered])
            dual = replace(dual, equalities=dual.equalities + fit.multipliers(residual[uncovered]))
            residual, terms = residuals.dual(objective, dual)
        return dual, np.abs(residual) + _ROUNDING * terms

    @cached_property
    def _residuals(self) -> Residuals:
        return Residuals(self._face.sdp)

    @cached_property
    def _multipliers(self) -> Multipliers:
        return Multipliers(self._face.sdp, self._derivation, self._face.uncovered)

    def prove(self, outcome: Outcome) -> Proof:
        """The best proof found of this side's bound, or that there is no solution."""
        face, margin = self._face, self._margin
        if _sizes(face.sdp) != _sizes(face.whole):
            smaller = replace(face.sdp, sides=(outcome.side,))
            again = self._solve(smaller, self._settings.solver, self._settings.tolerance)
            demand(
                again.bound is not None
                if outcome.bound is not None
                else again.status == "infeasible",
                "it depends on moments that no range or equation bounds",
            )
            outcome = again
        claim: Claim = "infeasible" if outcome.bound is None else outcome.side
        direction = 0 if outcome.bound is None else int(sign(outcome.side))
        dual = outcome.solution.dual
        if dual is None:
            raise Unproved("the solver gave no dual solution")
        if len(dual.equalities) != len(face.sdp.equalities.rhs):
            dual = Charger(self._residuals).complete(direction * face.sdp.objective, dual)
        if face.bounded.all():
            return self._checked(claim, direction, dual)
        dual, residual = self._settled(self._residuals, direction * face.sdp.objective, dual)
        if margin is None:
            return self._checked(claim, direction, dual)
        for factor in _FACTORS:
            share = factor * face.needed(residual) / margin.size
            try:
                return self._checked(claim, direction, _mixed(dual, direction, margin, share))
            except Unbounded as error:
                obstacle = error
        raise obstacle

    def _checked(self, claim: Claim, direction: int, dual: Dual) -> Proof:
        arrays = (dual.equalities, dual.inequalities, *dual.grams)
        demand(all(np.abs(a).max(initial=0.0) < 1e150 for a in arrays), "the dual is not finite")
        squares = tuple(squares_of(self._lp, self._face.sdp, dual))
        proof = Proof(claim, 0.0, self._multipliers.of(dual, direction), squares)
        value = self._checker.value(proof)
        if direction:
            proof = replace(proof, bound=direction * _rounded_down(value) + 0.0)
        demand(holds(proof, value), "the dual solution is not accurate enough")
        return proof


def _sizes(sdp: MomentSDP) -> list[int]:
    return [block.size for block in sdp.blocks]


def _mixed(dual: Dual, direction: int, margin: _Margin, share: float) -> Dual:
    """The dual with a share of the margin, scaled so that the functional counts once."""
    weight = 1 + direction * share * margin.objective

    def mix(own: Floats, added: Floats) -> Floats:
        return (own + share * added) / weight

    return Dual(
        mix(dual.equalities, margin.dual.equalities),
        mix(dual.inequalities, margin.dual.inequalities),
        tuple(map(mix, dual.grams, margin.dual.grams)),
    )


def _rounded_down(value: Any) -> float:
    with ctx.workprec(BITS):
        low = value.lower() - 64 * value.rad() - abs(value) * arb(_SPARE)
        return nextafter(float(low), -inf) if low != 0 else 0.0
