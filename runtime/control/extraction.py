"""Laws from a solved relaxation, by recipe: what they read, and how the two kinds of law are mixed.

In the control's scaled units a law is

    matching * (the moment-matching polynomial) + gain * (the dual law)

clipped to the range. The dual law of an affine control is minus its switching function, so a large
gain makes it bang-bang, with a saturation of width 1/gain. That of any other control is the
Hamiltonian's minimiser, which is right at gain 1.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cache
from typing import Literal, TypeAlias

import numpy as np

from pdec.compiler.algebra.basis import rank
from pdec.compiler.errors import PdecError
from pdec.compiler.sdp.ir import MomentSDP, Variable
from pdec.runtime.control.channels import Actuation, Channel, find_channels
from pdec.runtime.control.dual import minimiser, switching_function
from pdec.runtime.control.law import Input, Law
from pdec.runtime.control.marginal import Series, fit_density
from pdec.runtime.result import Solution

# What a law reads beside the coordinates: every state, the unknowns without their derivatives, or nothing.
View: TypeAlias = Literal["states", "unknowns", "coordinates"]


@dataclass(frozen=True)
class Recipe:
    view: View = "states"
    cutoff: float | None = None  # of moment matching; None leaves matching out
    gain: float = 0.0  # of the dual law
    offset: float = 0.0  # added to the scaled control before clipping

    def __str__(self) -> str:
        parts = []
        if self.cutoff is not None:
            parts.append(f"moment matching (cutoff {self.cutoff:.2g})")
        if self.gain:
            parts.append(f"value function (gain {self.gain:.3g})")
        offset = f", offset {self.offset:.2g}" if self.offset else ""
        return " + ".join(parts) + offset + ", open loop" * (self.view == "coordinates")


class Extraction:
    """Makes the laws of any recipe. `unknowns` tells the unknowns from their derivatives."""

    def __init__(
        self,
        sdp: MomentSDP,
        solution: Solution,
        actuations: Mapping[str, Actuation],
        unknowns: Sequence[str],
    ) -> None:
        self._degree, self._unknowns = sdp.degree, unknowns
        self.channels = find_channels(sdp, solution, actuations)
        self._dual = cache(self._dual_law)

    @property
    def views(self) -> list[View]:
        """Those that differ from the next."""
        views: list[View] = ["states", "unknowns", "coordinates"]
        columns = [[self._columns(channel, view) for channel in self.channels] for view in views]
        return [view for k, view in enumerate(views) if columns[k] not in columns[k + 1 :]]

    @property
    def has_dual(self) -> bool:
        return all(channel.hamiltonian is not None for channel in self.channels)

    @property
    def has_switching(self) -> bool:
        return any(channel.column is None for channel in self.channels)

    def laws(self, recipe: Recipe) -> tuple[Law, ...]:
        with np.errstate(all="ignore"):
            try:
                return tuple(self._law(channel, recipe) for channel in self.channels)
            except np.linalg.LinAlgError:
                raise PdecError("the moments are too ill-conditioned to give a law") from None

    def _columns(self, channel: Channel, view: View) -> tuple[int, ...]:
        def is_read(variable: Variable) -> bool:
            if variable.role != "state" or variable.name in channel.actuation.hidden:
                return variable.role == "coordinate"
            return view == "states" or (view == "unknowns" and variable.name in self._unknowns)

        return tuple(k for k, variable in enumerate(channel.variables) if is_read(variable))

    def _dual_law(self, channel: Channel, columns: tuple[int, ...]) -> Series:
        if channel.hamiltonian is None:
            raise PdecError("the solver gave no dual solution")
        if channel.column is not None:
            return minimiser(channel, channel.hamiltonian, list(columns))
        switching = switching_function(channel, channel.hamiltonian, list(columns))
        return Series(switching.basis, switching.exponents, -switching.values)

    def _law(self, channel: Channel, recipe: Recipe) -> Law:
        columns = self._columns(channel, recipe.view)
        basis = channel.moments.basis
        parts = [(recipe.offset, Series(basis, np.zeros((1, len(columns)), np.int64), np.ones(1)))]
        mixes = channel.column is None or self.has_switching is False
        if recipe.gain:
            parts.append((recipe.gain if mixes else 1.0, self._dual(channel, columns)))
        if recipe.cutoff is not None and (channel.column is None or not recipe.gain or mixes):
            marginal, weighted = (
                channel.moments.over(list(columns)),
                channel.weighted(list(columns)),
            )
            share = 1.0 if channel.column is None else 1.0 - recipe.gain
            parts.append((share, fit_density(marginal, weighted, self._degree // 2, recipe.cutoff)))
        exponents = np.concatenate([series.exponents for _, series in parts])
        exponents = exponents[np.unique(rank(exponents), return_index=True)[1]]
        scaled = np.sum([weight * series.lookup(exponents) for weight, series in parts], axis=0)
        coefficients = channel.radius * scaled
        coefficients[0] += channel.centre
        if not np.isfinite(coefficients).all():
            raise PdecError(f"the moments give no finite law for {channel.control}")
        kept = np.abs(coefficients) >= 1e-14 * np.abs(coefficients).max()
        return Law(
            channel.control,
            channel.piece,
            channel.actuation.low,
            channel.actuation.high,
            tuple(_input(channel.variables[column]) for column in columns),
            basis,
            exponents[kept],
            coefficients[kept],
        )


def _input(variable: Variable) -> Input:
    ends = variable.range or (-np.inf, np.inf)
    low, high = (float(variable.centre + variable.radius * end) for end in ends)
    return Input(variable.name, float(variable.centre), float(variable.radius), low, high)
