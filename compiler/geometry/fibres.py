"""Where to split each line of an iterated integral.

With the earlier coordinates fixed, the integral over the later ones is analytic in the next
coordinate between the breakpoints found here. Polynomial cuts are projected exactly; only the roots
on inner lines are taken in floating point.
"""

from collections.abc import Sequence
from itertools import combinations
from typing import Any

import numpy as np
from flint import fmpq

from pdec.compiler.algebra.data import has_data
from pdec.compiler.algebra.evaluate import Floats
from pdec.compiler.algebra.poly import Poly
from pdec.compiler.geometry.cells import Ring, coefficients, on_line, project, real_roots
from pdec.compiler.geometry.curves import Curve, crossings, trace
from pdec.compiler.geometry.cuts import Inaccurate
from pdec.compiler.geometry.factors import coordinates_of, walls
from pdec.compiler.geometry.patch import Axis


class Centred:
    """A polynomial in floating point, expanded about its own centre to avoid cancellation."""

    def __init__(self, poly: Any, ends: Floats) -> None:
        self.centre = _centre(poly, ends)
        generators = list(poly.context().gens())
        for place, value in enumerate(self.centre):
            generators[place] += fmpq(*value.as_integer_ratio())
        self.exact = poly.compose(*generators)
        self.scale = max(map(abs, self.exact.coeffs()))
        self.exact /= self.scale

    def _sum(self, poly: Any, points: Floats) -> Floats:
        shifted = points - self.centre[: points.shape[1]]
        total = np.zeros(len(points))
        for powers, value in poly.terms():
            term: Any = float(value)
            for column, power in zip(shifted.T, powers, strict=False):
                term = term * column ** int(power) if power else term
            total += term
        return total

    def values(self, points: Floats) -> Floats:
        """The values, up to the positive factor `scale`."""
        return self._sum(self.exact, points)

    def gradient(self, points: Floats) -> Floats:
        """The gradient, up to the same factor."""
        slopes = [self._sum(self.exact.derivative(k), points) for k in range(points.shape[1])]
        return np.stack(slopes, axis=1)

    def roots(self, points: Floats) -> Floats:
        """The real roots in the coordinate after those of `points`, in rows padded with NaN."""
        place = points.shape[1]
        parts = [self._sum(part, points) for part in coefficients(self.exact, place)]
        return np.asarray(_real_roots(np.array(parts)) + self.centre[place])


def _centre(poly: Any, ends: Floats) -> Floats:
    """The shift that best cancels the terms of second highest degree, kept within the box."""
    degree, count = poly.total_degree(), len(ends)
    scale = max(map(abs, poly.coeffs()))
    parts = [dict(p.terms()) for p in (*(poly.derivative(k) for k in range(count)), poly)]
    keys = sorted({key for part in parts for key in part if sum(key) == degree - 1})
    table = np.array([[float(part.get(key, 0) / scale) for part in parts] for key in keys])
    middle = ends.mean(axis=1)
    shift = np.linalg.lstsq(table[:, :-1], -table[:, -1] - table[:, :-1] @ middle)[0]
    return np.asarray(np.clip(middle + shift, ends[:, 0], ends[:, 1]))


def _real_roots(parts: Floats) -> Floats:
    """The real roots of many polynomials, given by rows of coefficients from the lowest up."""
    degree = len(parts) - 1
    if degree == 1:
        return np.asarray(-parts[0] / parts[1])[:, None]
    if degree == 2:
        c, b, a = parts
        half = -(b + np.copysign(np.sqrt(b * b - 4 * a * c), b)) / 2
        return np.stack([half / a, c / half], axis=1)
    floor = 1e-30 * np.abs(parts).max(axis=0) + 1e-300
    companion = np.tile(np.eye(degree, k=-1), (parts.shape[1], 1, 1))
    companion[:, 0] = -(parts[-2::-1] / np.where(np.abs(parts[-1]) > floor, parts[-1], floor)).T
    found = np.linalg.eigvals(companion)
    roots = np.where(found.imag == 0, found.real, np.nan).T
    value = np.polynomial.polynomial.polyval
    slopes = parts[1:] * np.arange(1, degree + 1)[:, None]
    for _ in range(2):
        residual = value(roots, parts, tensor=False)
        moved = roots - residual / value(roots, slopes, tensor=False)
        better = np.abs(value(moved, parts, tensor=False)) < np.abs(residual)
        roots = np.where(better, moved, roots)
    return np.asarray(roots.T)


class Fibres:
    """The breakpoints of a box with some inequalities and cuts, in the order of its axes."""

    def __init__(
        self,
        axes: Sequence[Axis],
        inequalities: Sequence[Poly],
        cuts: Sequence[Poly],
        surface: Poly | None = None,
    ) -> None:
        self.axes = tuple(axes)
        self.ends = np.array([(float(axis.low), float(axis.high)) for axis in axes])
        self.fixed: list[list[float]] = [[] for _ in axes]
        self.moving: list[list[Centred]] = [[] for _ in axes]
        self.curves: list[list[Curve]] = [[] for _ in axes]
        self.conditions: list[list[Centred]] = [[] for _ in axes]
        self.surface: Centred | None = None
        polys = [*inequalities, *(cut for cut in cuts if not has_data(cut))]
        polys += [] if surface is None else [surface]
        if polys:
            self._add_polynomials(polys, inequalities, surface)
        self._add_curves([cut for cut in cuts if has_data(cut)], polys)

    def _add_polynomials(
        self, polys: Sequence[Poly], inequalities: Sequence[Poly], surface: Poly | None
    ) -> None:
        polys = [*polys, *walls(self.axes)]
        ring = Ring([axis.coordinate for axis in self.axes], polys)
        rounded = {poly: ring.rounded(ring.convert(poly)) for poly in polys}
        last = len(self.axes) - 1
        if surface is not None and last:  # only what happens on the surface matters
            sheet = rounded[surface]
            rest = [p for p in rounded.values() if ring.level(p) < last]
            above = [p for p in rounded.values() if ring.level(p) == last]
            pairs = ([sheet, p] for p in above)
            rest += [p for pair in pairs for level in project(ring, pair)[:last] for p in level]
            levels = project(ring, rest)
        else:
            levels = project(ring, rounded.values())
        for place, level in enumerate(levels[:-1]):
            alone = [p for p in level if not any(p.degrees()[:place])]
            lines = (on_line(poly, place, ()) for poly in alone)
            self.fixed[place] += [float(root.middle) for root in real_roots(lines)]
            self.moving[place] += [Centred(p, self.ends) for p in level if p not in alone]
        for poly in inequalities:
            self.conditions[ring.level(rounded[poly])].append(Centred(rounded[poly], self.ends))
        if surface is not None:
            self.surface = Centred(rounded[surface], self.ends)
            multiple = ring.restore(ring.convert(surface)).ordered()[0][1] / surface.ordered()[0][1]
            self.steepness = float(self.surface.scale / multiple)

    def _add_curves(self, curves: Sequence[Poly], polys: Sequence[Poly]) -> None:
        def span(*among: Poly) -> tuple[Axis, ...]:
            used = frozenset().union(*map(coordinates_of, among))
            axes = tuple(axis for axis in self.axes if axis.coordinate in used)
            if len(axes) > 2:
                raise Inaccurate(
                    f"it switches where {among[0]} = 0, which is not polynomial and involves"
                    " more than two coordinates"
                )
            return axes

        for poly in curves:
            curve = trace(poly, span(poly))
            first, last = (self.axes.index(curve.axes[end]) for end in (0, -1))
            self.fixed[first] += curve.turns
            if first == last:
                self.fixed[first] += list(curve.roots(np.zeros(1))[0])
            else:
                self.curves[last].append(curve)
        for left, right in combinations([*curves, *polys, *walls(self.axes)], 2):
            if has_data(left) and span(left)[-1].coordinate in coordinates_of(right):
                joint = coordinates_of(left) | coordinates_of(right)
                inner = [axis for axis in self.axes if axis.coordinate in joint]
                if len(inner) > 1 and inner[-1] == span(left)[-1]:
                    axes = span(left, right)
                    self.fixed[self.axes.index(axes[0])] += crossings(left, right, axes)

    def breakpoints(self, points: Floats) -> Floats:
        """For each point, the sorted breakpoints of the next axis, with its ends; some repeat."""
        place = points.shape[1]
        low, high = self.ends[place]
        fixed = [value for value in self.fixed[place] if low < value < high]
        columns = [np.tile([low, high, *fixed], (len(points), 1))]
        columns += [poly.roots(points) for poly in self.moving[place]]
        columns += [c.roots(points[:, self.axes.index(c.axes[0])]) for c in self.curves[place]]
        return np.sort(np.clip(np.nan_to_num(np.hstack(columns), nan=low), low, high), axis=1)

    def admits(self, points: Floats) -> Any:
        """Which points meet the inequalities whose last coordinate is theirs."""
        inside = np.ones(len(points), bool)
        for condition in self.conditions[points.shape[1] - 1]:
            inside &= condition.values(points) >= 0
        return inside
