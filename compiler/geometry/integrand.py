"""Products of basis polynomials of known functions, on arrays of points."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from math import prod

import numpy as np

from pdec.compiler.algebra.basis import Basis
from pdec.compiler.algebra.data import has_data
from pdec.compiler.algebra.evaluate import Floats, Ints, evaluate
from pdec.compiler.algebra.poly import Poly
from pdec.compiler.algebra.symbols import Coordinate
from pdec.compiler.errors import PdecError
from pdec.compiler.geometry.cuts import data_in
from pdec.compiler.geometry.factors import coordinates_of

_CHUNK = 4096  # points whose tables stay in cache
_MIXED_PROBES = 6


def describe(functions: Sequence[Poly]) -> str:
    """The data as the user wrote them, without the scaling around them."""
    outermost = [str(s) for f in functions for s in f.symbols if not isinstance(s, Coordinate)]
    return ", ".join(dict.fromkeys(outermost or map(str, functions)))


def distinct_rows(rows: Ints) -> tuple[Ints, Ints]:
    """The distinct rows, and the place of each row among them."""
    keys = np.zeros(len(rows), np.int64)
    for column in rows.T:
        if keys.max(initial=0) > 2**40:
            keys = np.unique(keys, return_inverse=True)[1]
        keys = keys * (column.max(initial=0) + 1) + column
    _, first, places = np.unique(keys, return_index=True, return_inverse=True)
    return rows[first], places


@dataclass(frozen=True)
class Integrand:
    """For each row e of `exponents`, the product over i of B_(e_i)(f_i)."""

    coordinates: tuple[Coordinate, ...]
    functions: tuple[Poly, ...]
    exponents: Ints
    basis: Basis

    @cached_property
    def highest(self) -> list[int]:
        return [int(top) for top in self.exponents.max(axis=0, initial=0)]

    def degree(self, coordinate: Coordinate) -> int | None:
        """The degree in one coordinate, if it is a polynomial in it."""
        data = data_in(self.functions)
        if any(coordinate in coordinates_of(p) for datum in data for p in datum.arguments):
            return None
        degrees = np.array([f.degree([coordinate]) for f in self.functions], np.int64)
        return int((self.exponents @ degrees).max(initial=0))

    def probes(self, extra: Ints) -> "Integrand":
        """A few rows that are as hard to integrate as any, after the constant."""
        alone = np.diag(np.array(self.highest, np.int64))
        totals = self.exponents.sum(axis=1)
        hardest = self.exponents[totals == totals.max()]
        mixed = hardest[np.linspace(0, len(hardest) - 1, _MIXED_PROBES).astype(int)]
        zero = np.zeros((1, len(self.functions)), np.int64)
        rows = np.vstack([zero, alone, np.maximum(alone - 1, 0), mixed, extra])
        return replace(self, exponents=distinct_rows(rows)[0])

    def _tables(self, points: Floats) -> list[Floats]:
        """For each function, its basis polynomials (rows) at the points (columns)."""
        place = dict(zip(self.coordinates, points.T, strict=True))
        tables = []
        for function, top in zip(self.functions, self.highest, strict=True):
            values = np.broadcast_to(evaluate(function, place), len(points))
            if not np.isfinite(values).all():
                at = points[np.argmin(np.isfinite(values))]
                where = ", ".join(f"{x} = {v:.6g}" for x, v in zip(place, at, strict=True))
                raise PdecError(f"{describe([function])} is not a real number at {where}")
            table = np.ones((top + 1, len(points)))
            table[1:2] = values
            factor = 2 * values if self.basis == "chebyshev" else values
            for power in range(2, top + 1):
                np.multiply(factor, table[power - 1], out=table[power])
                if self.basis == "chebyshev":
                    table[power] -= table[power - 2]
            tables.append(table)
        return tables

    def values(self, points: Floats) -> Floats:
        """Every row (columns) at every point (rows)."""
        result = np.empty((len(points), len(self.exponents)))
        for start in range(0, len(points), _CHUNK):
            chunk = points[start : start + _CHUNK]
            products = _products(self._tables(chunk), self.exponents, len(chunk))
            result[start : start + _CHUNK] = products.T
        return result

    def integrate(self, points: Floats, weights: Floats) -> tuple[Floats, Floats]:
        """The integral of each row, and a bound on the row's size at the points.

        Rows are cut into two halves, which turns all of their sums into one matrix product.
        """
        half = len(self.functions) // 2
        left, left_places = distinct_rows(self.exponents[:, :half])
        right, right_places = distinct_rows(self.exponents[:, half:])
        used = weights != 0
        points, weights = points[used], weights[used]
        sums = np.zeros((len(left), len(right)))
        peaks = [np.ones((top + 1, 1)) for top in self.highest]
        for start in range(0, len(points), _CHUNK):
            part = weights[start : start + _CHUNK]
            tables = self._tables(points[start : start + _CHUNK])
            first = _products(tables[:half], left, len(part)) * part
            sums += first @ _products(tables[half:], right, len(part)).T
            for peak, table in zip(peaks, tables, strict=True):
                np.maximum(peak, np.abs(table).max(axis=1, keepdims=True), out=peak)
        return sums[left_places, right_places], _products(peaks, self.exponents, 1)[:, 0]

    def cancellation(self, reach: Floats) -> Floats:
        """For each function, how large its terms get when coordinates are up to `reach` in size."""
        sizes = dict(zip(self.coordinates, reach, strict=True))

        def total(poly: Poly) -> float:
            terms = poly.terms.items()
            return sum(abs(float(c)) * prod(sizes.get(s, 1) ** k for s, k in m) for m, c in terms)  # type: ignore[call-overload]

        return np.array([2.0 if has_data(f) else max(1.0, total(f)) for f in self.functions])


def _products(tables: Sequence[Floats], rows: Ints, count: int) -> Floats:
    values = np.ones((len(rows), count))
    for table, column in zip(tables, rows.T, strict=True):
        values *= table[column]
    return values
