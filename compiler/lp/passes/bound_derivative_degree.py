"""The `bound-derivative-degree` pass: keep only moments of low degree in the derivatives.

By default that is the highest degree in which they occur, rounded up to even.
"""

from dataclasses import replace

from pdec.compiler.errors import PdecError
from pdec.compiler.lp.ir import Cap, Measure, MeasureLP, Variable
from pdec.compiler.lp.rewrite import polynomials


def bound_derivative_degree(lp: MeasureLP, degree: int | None = None) -> tuple[MeasureLP, str]:
    needed = {m.name: _occurring(lp, m) for m in lp.measures if _derivatives(m)}
    smallest = max(needed.values(), default=2)
    if degree is not None and (degree % 2 or degree < smallest):
        raise PdecError(
            f"the derivative degree must be even and at least {smallest}, not {degree}",
            hint=f"use --derivative-degree {max(smallest, degree + degree % 2)}",
        )
    measures = tuple(
        replace(m, caps=(*m.caps, Cap(_derivatives(m), degree or needed[m.name])))
        if m.name in needed
        else m
        for m in lp.measures
    )
    note = f"degree {degree or smallest} in the derivatives" if needed else "nothing to do"
    return replace(lp, measures=measures), note


def _derivatives(measure: Measure) -> tuple[Variable, ...]:
    return () if measure.is_known else tuple(v for v in measure.variables if v.role == "derivative")


def _occurring(lp: MeasureLP, measure: Measure) -> int:
    highest = max([2, *(poly.degree(_derivatives(measure)) for poly in polynomials(lp, measure))])
    return highest + highest % 2
