"""The flags that commands share, and what they turn into."""

from __future__ import annotations

import argparse
import math
import os
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, TypeVar

from pdec.cli import output
from pdec.compiler.errors import PdecError

if TYPE_CHECKING:
    from pdec.api.problem import Problem
    from pdec.api.relaxation import Relaxation
    from pdec.api.result import Result
    from pdec.runtime.solvers import Settings

Number = TypeVar("Number", int, float)

# The flags that act on a source, by the name that argparse stores each under.
_SOURCE_FLAGS = {
    "define": "-D",
    "objective": "--objective",
    "basis": "--basis",
    "derivative_degree": "--derivative-degree",
    "sparse": "--sparse",
    "level": "-O",
    "enable": "--enable",
    "disable": "--disable",
}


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


def load_problem(args: argparse.Namespace) -> Problem:
    from pdec.api.problem import Problem
    from pdec.compiler.driver import Options
    from pdec.compiler.syntax.source import read_source

    if is_compiled(args):
        raise PdecError(f"{args.file} is a compiled problem", hint="this needs the .pde file")
    if not os.path.lexists(args.file):
        raise PdecError(f"cannot read {args.file}: there is no such file", hint=_meant(args.file))
    options = Options()
    if "basis" in args:
        options = Options(
            basis=args.basis or options.basis,
            derivative_degree=args.derivative_degree,
            sparse=args.sparse,
            optimise=args.level != "0",
            enable=tuple(args.enable or ()),
            disable=tuple(args.disable or ()),
        )
    return Problem(read_source(args.file), dict(args.define or ()), args.objective, options)


def _meant(name: str) -> str | None:
    from pdec.api.examples import example_names

    if os.path.isfile(f"{name}.pde"):
        return f"did you mean {name}.pde?"
    if (stem := Path(name).stem) in example_names():
        return f"`pdec example {stem}` copies the example of that name here, as {stem}.pde"
    return None


def is_compiled(args: argparse.Namespace) -> bool:
    return str(args.file).lower().endswith(".msgpack")


def load_compiled(args: argparse.Namespace, degree: int | None) -> Relaxation:
    """The .msgpack problem, in which all that the source flags would choose is already fixed."""
    from pdec.api.relaxation import load_relaxation

    hint = "give the .pde file instead"
    for name, flag in _SOURCE_FLAGS.items():
        if (value := getattr(args, name, None)) is not None and value is not False:
            raise PdecError(f"{flag} needs the source, and {args.file} is compiled", hint=hint)
    relaxation = load_relaxation(args.file)
    if degree not in (None, relaxation.degree):
        raise PdecError(f"{args.file} was compiled at degree {relaxation.degree}", hint=hint)
    return relaxation


def require_degree(problem: Problem, degree: int | None) -> int:
    if degree is None:
        hint = f"the smallest that works is -d {problem.smallest_degree}; higher is tighter"
        raise PdecError("the degree is missing", hint=hint)
    return degree


def settings(args: argparse.Namespace) -> Settings:
    from pdec.api.relaxation import make_settings

    return make_settings(args.solver, args.tolerance, args.time_limit, args.threads)


def solve(relaxation: Relaxation, args: argparse.Namespace) -> Result:
    with output.solver_progress() as progress:
        return relaxation._solve(replace(settings(args), progress=progress))
