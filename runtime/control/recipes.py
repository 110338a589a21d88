"""The ways of making a law, and which of them are worth trying.

In the control's scaled units a law is

    (the moment-matching polynomial) + gain * (the dual law) + offset

clipped to the range. The dual law of an affine control is minus its switching function, so a large
gain makes it bang-bang, with a saturation of width 1/gain. That of any other control is the
Hamiltonian's minimiser, which needs no gain and no matching beside it.

A law that reads less, or has a lower degree, is further from the optimum along the optimal
trajectory, but is often tamer away from it.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from enum import Flag, auto
from typing import Literal, TypeAlias

Family: TypeAlias = Literal["best", "matching", "dual"]
FAMILIES: tuple[Family, ...] = ("best", "matching", "dual")


class Reads(Flag):
    TIME = auto()
    SPACE = auto()
    UNKNOWNS = auto()
    DERIVATIVES = auto()


OPEN_LOOP = Reads.TIME | Reads.SPACE
EVERYTHING = ~Reads(0)
VIEWS = (
    EVERYTHING,
    OPEN_LOOP | Reads.UNKNOWNS,
    Reads.TIME | Reads.UNKNOWNS,
    Reads.UNKNOWNS,
    OPEN_LOOP,
)


@dataclass(frozen=True)
class Recipe:
    reads: Reads
    degree: int = 0  # of moment matching; 0 leaves it out
    cutoff: float = 1e-3  # its regularisation
    gain: float = 0.0  # 0 leaves the dual law out
    offset: float = 0.0

    @property
    def kind(self) -> tuple[Reads, bool, bool]:
        return self.reads, bool(self.degree), bool(self.gain)

    def __str__(self) -> str:
        matching = f"moment matching (degree {self.degree}, cutoff {self.cutoff:.2g})"
        dual = f"value function (gain {self.gain:.3g})"
        parts = [matching] * bool(self.degree) + [dual] * bool(self.gain)
        offset = f", offset {self.offset:.2g}" * bool(self.offset)
        return (" + ".join(parts) or "the middle of the range") + offset


def first_recipes(family: Family, views: Sequence[Reads], half: int, affine: bool) -> list[Recipe]:
    """`half` is the highest degree that the moments allow. The paper's law has that degree."""
    if family == "matching":
        return [Recipe(EVERYTHING, half, cutoff) for cutoff in (1e-9, 1e-7, 1e-5, 1e-3, 1e-2)]
    recipes = []
    for reads in views:
        recipes += [Recipe(reads, gain=gain) for gain in ((1.0, 10.0) if affine else (1.0,))]
        if family == "best":
            recipes += [Recipe(reads, half, 1e-6), Recipe(reads, half, 1e-2)]
            recipes += [Recipe(reads, max(half - 1, 1), 1e-4), Recipe(reads, 1, 1e-4)]
            recipes += [Recipe(reads, max(half - 1, 1), gain=1.0)] * affine
    return list(dict.fromkeys(recipes + [Recipe(Reads(0))] * (family == "best")))


def untested_recipe(family: Family, half: int) -> Recipe:
    """Untested feedback may destabilise the loop, so the default then reads no state."""
    if family == "dual":
        return Recipe(EVERYTHING, gain=1.0)
    return Recipe(EVERYTHING, half) if family == "matching" else Recipe(OPEN_LOOP, half, 1e-6)


def neighbours(recipe: Recipe, step: float, family: Family) -> Iterator[Recipe]:
    for change in (step, -step):
        if recipe.gain:
            yield replace(recipe, gain=float(f"{recipe.gain * 3**change:.3g}"))
        if recipe.degree:
            yield replace(recipe, cutoff=float(f"{recipe.cutoff * 10**change:.2g}"))
        if family != "matching":
            yield replace(recipe, offset=round(recipe.offset + 0.1 * change, 6))
