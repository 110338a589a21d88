"""The `split-controls` pass: a control that enters affinely gets a control and a slack measure.

With u in [low, high], the control measure is (u - low) / (high - low) times the marginal on
coordinates and states, and the slack measure is the rest of it. Any other control stays a variable.
"""

from dataclasses import replace

from pdec.compiler.algebra.poly import Poly
from pdec.compiler.algebra.scalar import Scalar
from pdec.compiler.lp.ir import Family, Measure, MeasureLP, Term, Variable
from pdec.compiler.lp.rewrite import (
    map_terms,
    names,
    plain_term,
    polynomials,
    with_measure,
    without,
)


def split_controls(lp: MeasureLP) -> tuple[MeasureLP, str]:
    done = []
    for name, ranges in [(measure.name, measure.ranges) for measure in lp.measures]:
        for control, low, high in ranges:
            if control.role == "control" and _is_affine(lp, lp.measure(name), control):
                lp = _split(_weaken(lp, lp.measure(name), control), name, control, low, high)
                done.append(control)
    return lp, f"control and slack measures for {names(done)}" if done else "nothing to do"


def _others(measure: Measure) -> list[Variable]:
    """The variables that a control measure lacks."""
    return [v for v in measure.scope if v.role in ("derivative", "control")]


def _is_affine(lp: MeasureLP, measure: Measure, control: Variable) -> bool:
    derivatives = [v for v in _others(measure) if v.role == "derivative"]
    # An inequality, or an equation such as y = u, says more on the support than in weak form.
    pointwise = [
        *measure.inequalities,
        *(g for g in measure.equalities if not g.degree(derivatives)),
    ]
    pointwise += [image for j in lp.joins if j.source == measure.name for _, image in j.image]
    return not any(g.degree([control]) for g in pointwise) and not any(
        poly.partial(control).degree(_others(measure)) for poly in polynomials(lp, measure)
    )


def _weaken(lp: MeasureLP, measure: Measure, control: Variable) -> MeasureLP:
    """Turn the equations of the support that hold the control into families."""
    tests = without(measure, _others(measure)).variables
    holding = [g for g in measure.equalities if g.degree([control])]
    families = (
        Family(
            f"equation in {control} on {measure.name}, {number}",
            tests,
            (plain_term(measure.name, g, tests),),
        )
        for number, g in enumerate(holding, 1)
    )
    rest = tuple(g for g in measure.equalities if g not in holding)
    lp = with_measure(lp, replace(measure, equalities=rest))
    return replace(lp, families=(*lp.families, *families))


def _split(lp: MeasureLP, name: str, control: Variable, low: Scalar, high: Scalar) -> MeasureLP:
    measure = lp.measure(name)
    share = (control.meaning - low) / (high - low)
    label = control.name + (f", {name[3:-1]}" if measure.kind == "boundary" else "")
    marginal = replace(
        without(measure, _others(measure)), given=(), parent=name, control=control.name
    )
    active = replace(marginal, name=f"nu[{label}]", kind="control", density=measure.density * share)
    slack = replace(
        marginal, name=f"slack[{label}]", kind="slack", density=measure.density * (1 - share)
    )

    def moved(term: Term) -> list[Term]:
        slope = term.coefficient.partial(control)
        return [
            replace(term, coefficient=term.coefficient.substitute({control: Poly.of(low)})),
            replace(term, measure=active.name, coefficient=slope * (high - low)),
        ]

    lp = with_measure(map_terms(lp, name, moved), without(measure, [control]), active, slack)
    tests = marginal.variables
    terms = (
        plain_term(part, Poly.of(sign), tests)
        for part, sign in ((active.name, 1), (slack.name, 1), (name, -1))
    )
    return replace(lp, families=(*lp.families, Family(f"shares of {label}", tests, tuple(terms))))
