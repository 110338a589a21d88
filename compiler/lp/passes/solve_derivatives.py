"""The `solve-derivatives` pass: solve an equation for a derivative, and substitute it.

A pointwise equation is substituted as it stands. An equation of second order exists only in weak
form, where it gives the integral of any test function times the derivative; that is substituted.
"""

from dataclasses import replace

from pdec.compiler.algebra.poly import Poly
from pdec.compiler.algebra.symbols import Jet
from pdec.compiler.lp.ir import Family, Measure, MeasureLP, Term, Variable
from pdec.compiler.lp.rewrite import (
    eliminate,
    forget,
    map_terms,
    names,
    polynomials,
    solved_for,
)
from pdec.compiler.lp.supports import INTERIOR
from pdec.compiler.pde.jets import multipliers


def solve_derivatives(lp: MeasureLP) -> tuple[MeasureLP, str]:
    solved, before = [], lp.measure(INTERIOR).variables
    for name in [measure.name for measure in lp.measures]:
        while found := _pointwise(lp, lp.measure(name)):
            lp = eliminate(lp, lp.measure(name), dict([found]))
            solved.append(found[0].name if name == INTERIOR else f"{found[0]} on {name}")
    for name in [family.name for family in lp.families if family.name.startswith("equation")]:
        equation = next(family for family in lp.families if family.name == name)
        for derivative in _candidates(lp, lp.measure(INTERIOR)):
            if _is_defined_by(lp, equation, derivative):
                lp = _substitute_weakly(lp, equation, derivative)
                solved.append(derivative.name)
                break
    gone = set(before) - set(lp.measure(INTERIOR).variables)
    for name in [measure.name for measure in lp.measures if measure.kind == "boundary"]:
        measure = lp.measure(name)
        used = {v for v, _ in measure.given}.union(*(g.symbols for g in polynomials(lp, measure)))
        lp = forget(lp, measure, gone - used)
    return lp, f"solved for {names(solved)}" if solved else "nothing to do"


def _candidates(lp: MeasureLP, measure: Measure) -> list[Variable]:
    """Derivatives, best first: those with no range, and among them those in time."""
    ranged = {variable for variable, *_ in measure.ranges}
    time = lp.problem.time and lp.problem.time.name
    pressures = multipliers(lp.problem)
    jets = {
        v: jet
        for v in reversed(measure.variables)
        if v.role == "derivative" and isinstance(jet := v.quantity.symbols[0], Jet)
        if jet.unknown not in pressures
    }
    return sorted(jets, key=lambda v: (v in ranged, time not in jets[v].along))


def _pointwise(lp: MeasureLP, measure: Measure) -> tuple[Variable, Poly] | None:
    given = dict(measure.given)
    for derivative in _candidates(lp, measure):
        for equality in measure.equalities:
            value = solved_for(equality, derivative)
            if value is None:
                continue
            uses = (*polynomials(lp, measure), *measure.localisers)
            linear = derivative not in given and all(g.degree([derivative]) <= 1 for g in uses)
            if value.degree() <= 1 or linear:  # or else degrees would multiply
                return derivative, value
    return None


def _holding(family: Family, derivative: Variable) -> list[Term]:
    return [t for t in family.terms if t.measure == INTERIOR and t.coefficient.partial(derivative)]


def _is_defined_by(lp: MeasureLP, equation: Family, derivative: Variable) -> bool:
    measure = lp.measure(INTERIOR)
    own = _holding(equation, derivative)
    if len(own) != 1 or any(own[0].orders) or solved_for(own[0].coefficient, derivative) is None:
        return False
    if any(g.degree([derivative]) for g in (*measure.localisers, *measure.equalities)):
        return False
    return all(
        family.tests == equation.tests and term.coefficient.partial(derivative).is_constant
        for family in (*lp.families, lp.objective)
        for term in _holding(family, derivative)
    )


def _substitute_weakly(lp: MeasureLP, equation: Family, derivative: Variable) -> MeasureLP:
    pivot = _holding(equation, derivative)[0].coefficient.partial(derivative).constant

    def cancelled(term: Term) -> list[Term]:
        factor = term.coefficient.partial(derivative) / -pivot
        multiples = (
            replace(
                other,
                coefficient=other.coefficient * factor,
                orders=tuple(a + b for a, b in zip(other.orders, term.orders, strict=True)),
            )
            for other in (equation.terms if factor else ())
        )
        return [term, *multiples]

    lp = replace(lp, families=tuple(family for family in lp.families if family is not equation))
    lp = map_terms(lp, INTERIOR, cancelled)
    return forget(lp, lp.measure(INTERIOR), [derivative])
