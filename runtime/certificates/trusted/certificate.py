"""What a certificate holds: a problem, claims about it, and the polynomials that prove them.

Families, measures and variables are named, never numbered, and the only choices of the compiler
that a proof depends on (the passes and the units) are recorded, to be replayed and not made again.
"""

from dataclasses import dataclass
from typing import Literal, TypeAlias

from pdec.compiler.algebra.basis import Basis
from pdec.compiler.algebra.evaluate import Ints
from pdec.compiler.algebra.scalar import Scalar

Claim: TypeAlias = Literal["lower", "upper", "infeasible"]
CLAIMS: tuple[Claim, ...] = ("lower", "upper", "infeasible")


class Unproved(Exception):
    """The proof does not go through. That says nothing about whether its claim is true."""


def demand(condition: object, reason: str) -> None:
    """A comparison of balls is true only if it holds for all their points, so doubt refuses."""
    if not condition:
        raise Unproved(reason)


@dataclass(frozen=True, eq=False)
class Polynomial:
    """One row of exponents for each value, in the certificate's basis."""

    variables: tuple[str, ...]
    exponents: Ints
    values: tuple[Scalar, ...]


@dataclass(frozen=True, eq=False)
class Multiplier:
    """The test function at which a family of constraints is used."""

    family: str
    test: Polynomial


@dataclass(frozen=True, eq=False)
class Squares:
    """`weight` times a sum of squares: one for each column of factor * 2^shift, in `basis`."""

    measure: str
    weight: Polynomial
    basis: Ints  # over the weight's variables
    factor: Ints
    shift: int


@dataclass(frozen=True, eq=False)
class Proof:
    claim: Claim
    bound: float  # meant exactly, as the rational number that it is; 0 for "infeasible"
    multipliers: tuple[Multiplier, ...]
    squares: tuple[Squares, ...]


@dataclass(frozen=True)
class Units:
    """Any units give a valid program, so the certificate's own are used."""

    ranges: tuple[tuple[str, str, Scalar, Scalar], ...]  # on a measure, of a variable for data
    scales: tuple[tuple[str, Scalar, Scalar], ...]  # the centre and radius of each variable
    masses: tuple[tuple[str, Scalar], ...]  # what each measure is divided by


@dataclass(frozen=True, eq=False)
class Certificate:
    source: str
    parameters: tuple[tuple[str, str], ...]
    objective: str | None
    passes: tuple[str, ...]
    units: Units
    basis: Basis
    degree: int  # of the relaxation that found the proofs; they do not rest on it
    proofs: tuple[Proof, ...]
