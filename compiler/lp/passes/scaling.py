"""The `scaling` pass: every variable to about [-1, 1], and every measure to about unit mass.

A variable with no range gets a scale from the data. That is a change of units, not an assumption.
Every scale is exact, so a curved measure is divided by the mass of its bounding box.
"""

from dataclasses import replace
from math import floor, log2, prod

from flint import fmpq

from pdec.compiler.algebra.data import is_known
from pdec.compiler.algebra.poly import Poly, Symbol
from pdec.compiler.algebra.scalar import ONE, ZERO, Scalar, sign
from pdec.compiler.algebra.symbols import Coordinate, Jet
from pdec.compiler.geometry.patch import Patch
from pdec.compiler.geometry.ranges import value_range
from pdec.compiler.lp.ir import Measure, MeasureLP, Variable
from pdec.compiler.lp.rescale import rescale
from pdec.compiler.lp.rewrite import terms_on
from pdec.compiler.pde.jets import parents

Scales = dict[Symbol, tuple[Scalar, Scalar]]  # centre and radius


def scale(lp: MeasureLP) -> tuple[MeasureLP, str]:
    scaled = _scaled_variables(lp)
    masses = {m.name: _mass(m, scaled, lp) for m in lp.measures}
    ranged = {v for m in lp.measures for v, *_ in m.ranges}
    note = (
        f"{len(ranged)} variables to [-1, 1], {len(scaled) - len(ranged)} to the size of the data"
    )
    return rescale(lp, scaled, masses), note


def _power_of_two(size: float) -> Scalar:
    return fmpq(2) ** floor(log2(size) + 0.49) if 1e-300 < size < 1e300 else ONE


def _mass(measure: Measure, scaled: dict[Variable, Variable], lp: MeasureLP) -> Scalar:
    axes, surface = measure.patch.axes, measure.patch.surface
    volume = prod(axis.high - axis.low for axis in axes)
    if measure.kind == "entropy":  # as large as the other terms of its constraint
        (term,) = terms_on(lp, measure)
        (family,) = (family for family in lp.families if term in family.terms)
        rate = next(t for t in family.terms if t.orders[0] and t.measure != measure.name)
        radii = (scaled[v].radius ** k for v, k in zip(family.tests, term.orders, strict=True))
        size = _size(
            rate.coefficient, {old: (new.centre, new.radius) for old, new in scaled.items()}
        )
        return volume * prod(radii) * _power_of_two(size) / scaled[family.tests[0]].radius
    if surface is None:
        return volume
    if surface.degree() == 1 and len(surface.symbols) == 1:
        (axis,) = (axis for axis in axes if axis.coordinate in surface.symbols)
        slope = surface.partial(axis.coordinate).constant
        return volume / ((axis.high - axis.low) * slope * sign(slope))
    unit = {
        a.coordinate: (Poly.of(a.coordinate) * (a.high - a.low) + a.high + a.low) / 2 for a in axes
    }
    return volume / _power_of_two(
        max(abs(float(c)) for c in surface.substitute(unit).terms.values())
    )


def _size(poly: Poly, scales: Scales) -> float:
    """How large the polynomial may be, where each symbol keeps to its scale."""
    reach = {symbol: abs(float(c)) + float(radius) for symbol, (c, radius) in scales.items()}
    return sum(
        abs(float(value)) * prod(reach.get(symbol, 1.0) ** k for symbol, k in monomial)
        for monomial, value in poly.terms.items()
    )


def _scaled_variables(lp: MeasureLP) -> dict[Variable, Variable]:
    variables = dict.fromkeys(v for measure in lp.measures for v in measure.variables)
    ends: dict[Symbol, list[Scalar]] = {}  # data may have another range on each measure
    for variable, *limits in (entry for measure in lp.measures for entry in measure.ranges):
        ends.setdefault(_symbol(variable), []).extend(limits)
    scales: Scales = {}
    for symbol, limits in ends.items():
        low, high = min(limits, key=float), max(limits, key=float)
        scales[symbol] = (low + high) / 2, (high - low) / 2
    unranged = {_symbol(v): v for v in variables if _symbol(v) not in scales}
    for symbol, variable in unranged.items():
        if variable.role == "state" and (found := _from_data(lp, variable, scales)):
            scales[symbol] = found
    sizes = [float(r) for s, (_, r) in scales.items() if isinstance(s, Jet) and not s.order]
    for symbol in sorted(unranged, key=lambda s: s.order if isinstance(s, Jet) else 0):
        size = max(sizes, default=1.0)
        if isinstance(symbol, Jet) and symbol.order:
            state, name = next(step for step in parents(symbol) if step[0] in scales)
            size = 2 * float(scales[state][1] / scales[Coordinate(name)][1])
        scales.setdefault(symbol, (ZERO, _power_of_two(size)))
    return {
        v: replace(v, centre=scales[_symbol(v)][0], radius=scales[_symbol(v)][1]) for v in variables
    }


def _symbol(variable: Variable) -> Symbol:
    return variable if variable.role == "data" else variable.quantity.symbols[0]


def _from_data(lp: MeasureLP, variable: Variable, scales: Scales) -> tuple[Scalar, Scalar] | None:
    """A scale from the values prescribed for a state, or from the sources that drive it."""
    found = (
        value_range(value, measure.patch)
        for measure in lp.measures
        for given, value in measure.given
        if given == variable
    )
    limits = [float(limit) for pair in found if pair for limit in pair] or [0.0]
    middle, radius = (max(limits) + min(limits)) / 2, (max(limits) - min(limits)) / 2
    problem = lp.problem
    forcing = [(equation.poly, problem.domain) for equation in problem.equations]
    forcing += [
        (condition.relation.poly, problem.patch(piece))
        for condition in problem.conditions
        for piece in condition.place
        if _symbol(variable) not in condition.relation.poly.symbols
    ]
    response = max((_response(p, on, _symbol(variable), scales) for p, on in forcing), default=0.0)
    if response > 8 * radius:
        radius = response
    if not 1e-9 * abs(middle) < radius:
        middle, radius = 0.0, abs(middle)
    if radius == 0:
        return None
    step = _power_of_two(radius / 4)  # coarse, so that symmetric data get a symmetric scale
    return step * round(middle / float(step)), step * round(radius / float(step))


def _response(poly: Poly, patch: Patch, state: Symbol, scales: Scales) -> float:
    """The size at which the terms that are linear in the state balance the known ones."""
    source = stiffness = 0.0
    for monomial, factor in poly.collect(lambda symbol: isinstance(symbol, Jet)).items():
        if not monomial:
            limits = value_range(factor, patch) if is_known(factor) else None
            source = float(max(map(abs, limits))) if limits else _size(factor, scales)
        elif len(monomial) == monomial[0][1] == 1:
            jet = monomial[0][0]
            if isinstance(jet, Jet) and Jet(jet.unknown) == state:
                lengths = prod(float(scales[Coordinate(name)][1]) for name in jet.along)
                stiffness += _size(factor, scales) / lengths
    return source / stiffness if stiffness else 0.0
