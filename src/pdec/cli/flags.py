"""The flags that commands share, and the types of their values."""

from __future__ import annotations

import argparse
import math
import os
from collections.abc import Callable
from pathlib import Path
from typing import TypeVar

Number = TypeVar("Number", int, float)


def positive(kind: Callable[[str], Number]) -> Callable[[str], Number]:
    def convert(text: str) -> Number:
        try:
            if 0 < (value := kind(text)) < math.inf:
                return value
        except ValueError:
            pass
        noun = "whole number" if kind is int else "number"
        raise argparse.ArgumentTypeError(f"expected a positive {noun}, not '{text}'")

    return convert


def whole(text: str) -> int:
    try:
        return int(text)
    except ValueError:
        raise argparse.ArgumentTypeError(f"expected a whole number, not '{text}'") from None


def comma_list(text: str) -> list[str]:
    if names := [name.strip() for name in text.split(",") if name.strip()]:
        return names
    raise argparse.ArgumentTypeError("expected one name or several, with commas between them")


def assignment(text: str) -> tuple[str, str]:
    name, _, value = text.partition("=")
    if not name.strip() or not value.strip():
        raise argparse.ArgumentTypeError(f"expected NAME=VALUE, not '{text}'")
    return name.strip(), value.strip()


def output_path(*suffixes: str) -> Callable[[str], Path]:
    """A file to be written later. What can be seen to be wrong with it is said before the work."""

    def convert(text: str) -> Path:
        path = Path(text)
        if suffixes and path.suffix.lower() not in suffixes:
            raise argparse.ArgumentTypeError(f"'{text}' must end in {' or '.join(suffixes)}")
        if path.is_dir():
            raise argparse.ArgumentTypeError(f"'{text}' is a folder")
        if path.suffix.lower() == ".pde":
            raise argparse.ArgumentTypeError(f"'{text}' is the name of a problem file")
        nearest = next(place for place in (path, *path.absolute().parents) if place.exists())
        if not os.access(nearest, os.W_OK) or (nearest != path and not nearest.is_dir()):
            raise argparse.ArgumentTypeError(f"cannot write '{text}'")
        return path

    return convert


def add_source(parser: argparse.ArgumentParser, what: str = "a .pde file") -> None:
    parser.add_argument("file", metavar="FILE", help=what)
    group = parser.add_argument_group("the problem")
    group.add_argument(
        "-D",
        dest="define",
        metavar="NAME=VALUE",
        type=assignment,
        action="append",
        help="replace the value of a param; may be repeated",
    )
    group.add_argument("--objective", metavar="J", help="replace the functional, and keep the verb")


def add_degree(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "-d",
        "--degree",
        metavar="D",
        type=whole,
        help="the highest moment degree, an even number; higher is tighter and slower",
    )


def add_relaxation(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("the relaxation")
    group.add_argument(
        "--basis", choices=("chebyshev", "monomial"), help="of the moments (default: chebyshev)"
    )
    group.add_argument(
        "--derivative-degree",
        metavar="K",
        type=whole,
        help="the highest degree in the derivatives (default: the highest that occurs)",
    )
    group.add_argument(
        "--sparse",
        action="store_true",
        help="split measures by the variables that occur together: smaller, but may be looser",
    )
    group.add_argument(
        "-O", dest="level", choices=("0", "1"), help="-O0 makes no reduction at all (default: 1)"
    )
    for flag, effect in (("--enable", "run"), ("--disable", "leave out")):
        group.add_argument(
            flag,
            metavar="PASS",
            type=comma_list,
            action="extend",
            help=f"{effect} a pass that `pdec passes` lists; may be repeated",
        )


def add_solver(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("the solver")
    group.add_argument("--solver", metavar="NAME", help="one that `pdec solvers` lists")
    group.add_argument(
        "--tolerance", metavar="EPS", type=positive(float), help="the accuracy to aim at"
    )
    group.add_argument(
        "--time-limit",
        metavar="SECONDS",
        type=positive(float),
        help="stop a solve after this long, and keep what bound it has",
    )
    group.add_argument("--threads", metavar="N", type=positive(int), help="the most cores to use")


def add_json(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--json", action="store_true", help="print one JSON object, with full precision"
    )
