"""Floating-point values of known data, each with an estimate of its rounding error.

The estimate does two jobs. It enters the error of a moment, and it tells the root of a number that
rounding made slightly negative from the root of a negative number. A polynomial with large terms,
such as 1e8 * (x - 0.3)^2 once expanded, is evaluated about its own centre.
"""

from collections.abc import Sequence
from math import prod
from typing import Any, NamedTuple

import numpy as np

from pdec.compiler.algebra.data import Datum, has_data
from pdec.compiler.algebra.evaluate import Floats
from pdec.compiler.algebra.poly import Poly, Symbol
from pdec.compiler.geometry.functions import SWITCHES, switch
from pdec.compiler.geometry.roots import Centred, centred

_ROUNDING = float(np.finfo(float).eps) / 2
_LARGE = 200  # the size of terms beyond which they are centred


class Sample(NamedTuple):
    value: Any
    error: Any


class Sampler:
    def __init__(self, coordinates: Sequence[Symbol], focus: Floats | None) -> None:
        self._coordinates, self._focus = coordinates, focus
        self._centred: dict[Poly, Centred | None] = {}

    def sample(self, functions: Sequence[Poly], points: Floats) -> list[Sample]:
        self._points = points
        columns = zip(self._coordinates, points.T, strict=True)
        self._known = {x: Sample(column, _ROUNDING * np.abs(column)) for x, column in columns}
        zeros = np.zeros(len(points))
        with np.errstate(all="ignore"):
            samples = [self._sum(function) for function in functions]
        return [Sample(zeros + value, np.nan_to_num(zeros + error)) for value, error in samples]

    def _centre(self, poly: Poly) -> Centred | None:
        if self._focus is None or poly.degree() < 2 or has_data(poly):
            return None
        reach = dict(zip(self._coordinates, np.abs(self._focus).max(axis=1), strict=True))
        size = sum(abs(float(c)) * prod(reach[s] ** k for s, k in m) for m, c in poly.terms.items())
        return centred(poly, self._coordinates, self._focus) if size > _LARGE else None

    def _sum(self, poly: Poly) -> Sample:
        if poly not in self._centred:
            self._centred[poly] = self._centre(poly)
        if form := self._centred[poly]:
            value = form.scale * form.values(self._points)
            return Sample(value, form.scale * form.rounding(self._points) + _ROUNDING * abs(value))
        total: Any = np.float64(0)
        error: Any = 0.0
        for monomial, coefficient in poly.terms.items():
            term: Any = float(coefficient)
            slack = _ROUNDING * abs(term)
            for symbol, power in monomial:
                if symbol not in self._known and isinstance(symbol, Datum):
                    self._known[symbol] = self._datum(symbol)
                base, doubt = self._known[symbol]
                rest = term * base ** (power - 1) if power > 1 else term
                slack = slack * np.abs(base) ** power + power * np.abs(rest) * doubt
                term = rest * base
            total, error = total + term, error + slack
        return Sample(total, error)

    def _datum(self, datum: Datum) -> Sample:
        if datum.function in SWITCHES:
            (test, _), then, otherwise = map(self._sum, switch(datum))
            chosen = test <= 0 if datum.function == "if<=" else test < 0
            value = np.where(np.isnan(test), np.nan, np.where(chosen, then.value, otherwise.value))
            return Sample(value, np.where(chosen, then.error, otherwise.error))
        (first, doubt), *others = map(self._sum, datum.arguments)
        function = getattr(np, "power" if datum.function == "pow" else datum.function)
        if datum.function in ("sqrt", "pow"):
            first = np.where((first < 0) & (first >= -16 * doubt), 0.0, first)
        exponents = [other.value for other in others]
        value = function(first, *exponents)
        # A step that rounding cannot swallow, scaled back.
        moved = np.abs(function(first + 8 * doubt, *exponents) - value) / 8
        return Sample(value, np.nan_to_num(moved, posinf=0) + _ROUNDING * np.abs(value))
