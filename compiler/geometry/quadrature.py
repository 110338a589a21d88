"""Quadrature rules on a patch, fitted to what is to be integrated.

A box whose data break only along its axes gets a tensor product of rules, with exact Gauss rules
along the axes in which the integrand is polynomial. Everything else gets an iterated rule.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import reduce
from math import prod

import numpy as np
from flint import fmpq

from pdec.compiler.algebra.basis import exponents_up_to
from pdec.compiler.algebra.data import has_data
from pdec.compiler.algebra.evaluate import Floats, Ints
from pdec.compiler.algebra.poly import Poly
from pdec.compiler.errors import PdecError
from pdec.compiler.geometry.adaptive import MOST_POINTS, Iterated, Rules, gauss, joined, product
from pdec.compiler.geometry.cuts import Inaccurate, cuts_of, data_in, has_branch_points
from pdec.compiler.geometry.extent import divides, has_extent
from pdec.compiler.geometry.factors import coordinates_of, flatten, is_box, split
from pdec.compiler.geometry.fibres import Fibres
from pdec.compiler.geometry.integrand import Integrand, describe
from pdec.compiler.geometry.patch import Axis, Patch
from pdec.compiler.geometry.ranges import value_range

_EPSILON = float(np.finfo(float).eps)
_TOLERANCE = 1e-14  # for the coarse rule on one panel, against the mass
_GOOD = 2e-13  # a disagreement that ends the search for a better rule
_WORST = 1e-10  # an error beyond this is refused
_LINES = 5  # along which one axis of a tensor rule is fitted


@dataclass(frozen=True)
class Fit:
    """A rule, with the integrals that it gives and estimates of their errors."""

    points: Floats
    weights: Floats
    values: Floats
    errors: Floats


def rule(patch: Patch, degree: int, data: Sequence[Poly] = ()) -> tuple[Floats, Floats]:
    """Points [point, axis] and positive weights for the patch's measure.

    They integrate polynomials of that degree in the coordinates and the non-polynomial `data`.
    """
    if not has_extent(patch):
        return np.zeros((0, len(patch.axes))), np.zeros(0)
    flat = flatten(patch)
    functions = [scaled(axis) for axis in flat.patch.axes]
    for poly in filter(has_data, on_flat(data, patch)):
        low, high = bounded(poly, flat.patch)
        functions.append((poly - (low + high) / 2) / ((high - low) / 2 or 1))
    order = list(flat.fixed)
    position = [float(value.constant) for value in flat.fixed.values()]
    rules = Rules(np.array([position]), np.array([[float(flat.density)]]))
    for factor in split(flat.patch, functions):
        members = tuple(functions[member] for member in factor.members)
        coordinates = tuple(axis.coordinate for axis in factor.patch.axes)
        rows = _spanning_rows(len(members), degree)
        found = fit(factor.patch, Integrand(coordinates, members, rows, "chebyshev"))
        rules = product(rules, Rules(found.points, found.weights[:, None]))
        order += coordinates
    columns = [order.index(axis.coordinate) for axis in patch.axes]
    return rules.points[:, columns], rules.weights[:, 0]


def _spanning_rows(count: int, degree: int) -> Ints:
    """Products of the top two degrees, in at most two functions: the hardest of their kind."""
    pairs = exponents_up_to(min(count, 2), degree)
    pairs = pairs[pairs.sum(axis=1) >= degree - 1]
    rows = np.zeros((count, len(pairs), count), np.int64)
    for first in range(count):
        rows[first][:, [first, (first + 1) % count][: pairs.shape[1]]] = pairs
    return rows.reshape(-1, count) if count else np.zeros((1, 0), np.int64)


def scaled(axis: Axis) -> Poly:
    """The coordinate, mapped to [-1, 1]."""
    return (2 * Poly.of(axis.coordinate) - (axis.low + axis.high)) / (axis.high - axis.low)


def on_flat(functions: Sequence[Poly], patch: Patch) -> list[Poly]:
    """The functions with a face's own coordinate fixed."""
    fixed, result = flatten(patch).fixed, []
    for function in functions:
        try:
            result.append(function.substitute(fixed))
        except ArithmeticError:
            where = ", ".join(f"{x} = {value}" for x, value in fixed.items())
            raise PdecError(f"{describe([function])} is not a real number at {where}") from None
    return result


def bounded(function: Poly, patch: Patch) -> tuple[fmpq, fmpq]:
    found = value_range(function, patch)
    if found is None:
        raise PdecError(
            f"{describe([function])} is undefined or unbounded somewhere on its domain",
            hint="known data must be bounded; use `if` to keep away from a singular point",
        )
    return found


def fit(patch: Patch, integrand: Integrand) -> Fit:
    """Integrate over one factor of a flattened patch, or raise PdecError."""
    for function in integrand.functions:
        if any(datum.function in ("log", "pow", "tan") for datum in data_in([function])):
            bounded(function, patch)
    reach = np.array([max(abs(float(a.low)), abs(float(a.high))) for a in patch.axes])
    noise = _EPSILON * (16 + integrand.exponents @ integrand.cancellation(reach))
    hard = integrand.exponents[:0]
    try:
        cuts = cuts_of(integrand.functions, patch)
        tensor = is_box(patch) and all(len(coordinates_of(cut)) == 1 for cut in cuts)
        for attempt in range(3):
            build = _tensor if tensor and attempt < 2 else _iterated
            rules = build(patch, cuts, integrand, hard, max(_TOLERANCE, noise.max() / 4))
            fine, coarse = rules.weights.T
            values, peaks = integrand.integrate(rules.points, fine)
            same = np.array_equal(fine, coarse)
            check = values if same else integrand.integrate(rules.points, coarse)[0]
            sizes = fine.sum() * peaks
            if not (np.isfinite(sizes).all() and fine.sum() > 0):
                raise Inaccurate("it is beyond the range or the resolution of floating point")
            gaps = np.abs(values - check) / sizes
            if (gaps <= _GOOD + noise).all():
                break
            hard = np.vstack([hard, integrand.exponents[np.argsort(gaps)[-8:]]])
        errors = 2 * gaps + noise + (0 if same else _TOLERANCE)
        if not errors.max() <= _WORST:
            raise Inaccurate(f"the error may reach {errors.max():.0e} of its size")
    except Inaccurate as reason:
        raise _refusal(patch, integrand, reason) from None
    return Fit(rules.points[fine > 0], fine[fine > 0], values, errors * sizes)


def _refusal(patch: Patch, integrand: Integrand, reason: Inaccurate) -> PdecError:
    subject = describe(integrand.functions)
    if is_box(patch):
        return PdecError(f"cannot integrate {subject} accurately: {reason}")
    shapes = [] if patch.surface is None else [f"{patch.surface} = 0"]
    shapes += [f"{inequality} >= 0" for inequality in patch.inequalities]
    subject = f" {subject}" if any(map(has_data, integrand.functions)) else ""
    hint = "a rim must not cross itself or have a cusp; give each smooth part its own region"
    return PdecError(
        f"cannot integrate{subject} accurately where {' and '.join(shapes)}: {reason}",
        hint=None if patch.surface is None else hint,
    )


def _order(integrand: Integrand) -> int:
    """The number of points of the fine rule on one panel."""
    degree = int(integrand.exponents.sum(axis=1).max())
    return min(32 + 8 * (degree // 5), 64)


def _tensor(
    patch: Patch, cuts: Sequence[Poly], integrand: Integrand, hard: Ints, tolerance: float
) -> Rules:
    ends = np.array([(float(a.low), float(a.high)) for a in patch.axes]).reshape(-1, 2)
    parts = [Rules(np.zeros((1, 0)), np.ones((1, 2)))]
    for place, axis in enumerate(patch.axes):
        degree = integrand.degree(axis.coordinate)
        if degree is not None:
            nodes, weights = gauss(degree // 2 + 1)
            length = float(axis.high - axis.low)
            pair = np.stack([weights, weights], axis=1)
            parts.append(Rules(ends[place, 0] + length * nodes[:, None], length * pair))
            continue
        probes = integrand.probes(hard)
        steps = np.arange(1, _LINES + 1 if len(ends) > 1 else 2)[:, None]
        shares = steps * np.sqrt(np.arange(len(ends)) + 4.3) % 1
        lines = ends[:, 0] + shares * (ends[:, 1] - ends[:, 0])

        def along(
            values: Floats, place: int = place, lines: Floats = lines, probes: Integrand = probes
        ) -> Floats:
            points = np.tile(lines, (len(values), 1))
            points[:, place] = np.repeat(values, len(lines))
            return probes.values(points).reshape(len(values), -1)

        own = [cut for cut in cuts if axis.coordinate in coordinates_of(cut)]
        singular = has_branch_points(integrand.functions)
        fibres = Fibres([axis], (), own)
        parts.append(Iterated(fibres, along, _order(integrand), tolerance, singular).rules())
    if prod(np.count_nonzero(part.weights[:, 0]) for part in parts) > MOST_POINTS // 4:
        raise Inaccurate("it varies too fast")
    return reduce(product, parts)


def _orders(patch: Patch) -> Iterator[list[int]]:
    """The orders of integration: one for a volume, and one for each direction of a normal."""
    places = range(len(patch.axes))
    if patch.surface is None:
        yield list(places)
        return
    for last in places:
        if patch.axes[last].coordinate in patch.surface.symbols:
            yield [*(place for place in places if place != last), last]


def _iterated(
    patch: Patch, cuts: Sequence[Poly], integrand: Integrand, hard: Ints, tolerance: float
) -> Rules:
    probes, parts = integrand.probes(hard), []
    surface, inequalities = patch.surface, patch.inequalities
    if surface is not None:
        inequalities = tuple(poly for poly in inequalities if not divides(surface, poly))
    for order in _orders(patch):
        axes, back = [patch.axes[place] for place in order], np.argsort(order)
        degree = integrand.degree(axes[-1].coordinate)
        rules = Iterated(
            Fibres(axes, inequalities, cuts, surface),
            lambda points, back=back: probes.values(points[:, back]),  # type: ignore[misc]
            _order(integrand),
            tolerance,
            has_branch_points(integrand.functions),
            None if degree is None else degree // 2 + 1,
        ).rules()
        parts.append(Rules(rules.points[:, back], rules.weights))
    return joined(parts)
