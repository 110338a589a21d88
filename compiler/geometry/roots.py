"""Values and real roots of an exact polynomial on many lines at once, in floating point.

A shape is often small or thin next to the terms of its polynomial. So the polynomial is expanded
exactly about a point near the shape, and summed in the widest floating-point type there is.
"""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from pdec.compiler.algebra.evaluate import Floats
from pdec.compiler.algebra.poly import Poly, Symbol
from pdec.compiler.algebra.scalar import of_float
from pdec.compiler.geometry.cells import Ring, coefficients

_WIDE_EPSILON = float(np.finfo(np.longdouble).eps)
_Terms = list[tuple[list[int], Any]]


class Centred:
    """A polynomial over the positive number `scale`. It matters in the box `focus`."""

    def __init__(self, poly: Any, focus: Floats, multiple: float = 1.0) -> None:
        self.centre = _centre(poly, focus)
        generators = list(poly.context().gens())
        for place, value in enumerate(self.centre):
            generators[place] += of_float(value)
        shifted = poly.compose(*generators)
        largest = max(map(abs, shifted.coeffs()))
        self.scale = float(largest) / multiple
        shifted /= largest
        last = max(place for place, degree in enumerate(poly.degrees()) if degree > 0)
        self._terms = _widened(shifted)
        self._slopes = [_widened(shifted.derivative(place)) for place in range(len(focus))]
        self._parts = [_widened(part) for part in coefficients(shifted, last)]

    def _sums(self, polys: Iterable[_Terms], points: Floats, signed: bool = True) -> Any:
        shifted = points.T.astype(np.longdouble) - self.centre[: points.shape[1], None]
        powers = [[np.ones_like(row), row if signed else np.abs(row)] for row in shifted]
        totals = []
        for terms in polys:
            total = np.zeros(len(points), np.longdouble)
            for exponents, term in terms:
                term = term if signed else abs(term)
                for table, exponent in zip(powers, exponents, strict=False):
                    while len(table) <= exponent:
                        table.append(table[-1] * table[1])
                    term = term * table[exponent] if exponent else term
                total += term
            totals.append(total)
        return np.array(totals)

    def values(self, points: Floats) -> Floats:
        return np.asarray(self._sums([self._terms], points)[0], float)

    def rounding(self, points: Floats) -> Floats:
        """The rounding error of `values`, with that of the points themselves."""
        size = self._sums([self._terms], points, signed=False)[0].astype(float)
        moved = (np.abs(self.gradient(points)) * np.abs(points)).sum(axis=1)
        return np.asarray(_WIDE_EPSILON * size + np.finfo(float).eps * moved)

    def gradient(self, points: Floats) -> Floats:
        return np.asarray(self._sums(self._slopes, points).T, float)

    def roots(self, points: Floats) -> Floats:
        """The real roots in the coordinate after those of `points`, in rows padded with NaN."""
        roots = _real_roots(self._sums(self._parts, points))
        return np.asarray(roots + self.centre[points.shape[1]], float)

    def blur(self, points: Floats) -> Floats:
        """How far rounding may move the root at each point; zero where there is no root."""
        size = self._sums([self._terms], points, signed=False)[0]
        value, rate = np.abs(self._sums([self._terms, self._slopes[points.shape[1] - 1]], points))
        is_root = (value <= 1e-14 * (size + rate * np.abs(points[:, -1]))) & (rate > 0)
        return np.asarray(np.where(is_root, _WIDE_EPSILON * size / rate, 0), float)


def centred(poly: Poly, symbols: Sequence[Symbol], focus: Floats) -> Centred:
    ring = Ring(symbols, [poly])
    converted = ring.convert(poly)
    multiple = ring.restore(converted).ordered()[0][1] / poly.ordered()[0][1]
    return Centred(ring.rounded(converted), focus, float(multiple))


def _widened(poly: Any) -> _Terms:
    terms = []
    for powers, value in poly.terms():
        rest = value - of_float(float(value))
        terms.append(([int(k) for k in powers], np.longdouble(float(value)) + float(rest)))
    return terms


def _centre(poly: Any, focus: Floats) -> Floats:
    """The shift that best cancels the terms of second highest degree, kept within the focus."""
    degree, count = poly.total_degree(), len(focus)
    scale = max(map(abs, poly.coeffs()))
    parts = [dict(p.terms()) for p in (*(poly.derivative(k) for k in range(count)), poly)]
    keys = sorted({key for part in parts for key in part if sum(key) == degree - 1})
    table = np.array([[float(part.get(key, 0) / scale) for part in parts] for key in keys])
    middle = focus.mean(axis=1)
    shift = np.linalg.lstsq(table[:, :-1], -table[:, -1] - table[:, :-1] @ middle)[0]
    return np.asarray(np.clip(middle + shift, focus[:, 0], focus[:, 1]))


def _real_roots(parts: Any) -> Any:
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
    roots = np.where(found.imag == 0, found.real, np.nan).T.astype(parts.dtype)
    value = np.polynomial.polynomial.polyval
    slopes = parts[1:] * np.arange(1, degree + 1)[:, None]
    for _ in range(3):
        residual = value(roots, parts, tensor=False)
        moved = roots - residual / value(roots, slopes, tensor=False)
        better = np.abs(value(moved, parts, tensor=False)) < np.abs(residual)
        roots = np.where(better, moved, roots)
    return np.asarray(roots.T)
