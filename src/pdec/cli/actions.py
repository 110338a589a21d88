"""What the shared flags turn into: a problem, a relaxation, settings, a result and its proof."""

from __future__ import annotations

import argparse
import os
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

from pdec.cli import output
from pdec.compiler.errors import PdecError

if TYPE_CHECKING:
    from pdec.api.problem import Problem
    from pdec.api.relaxation import Relaxation
    from pdec.api.result import Result
    from pdec.runtime.solvers import Settings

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


def certified(result: Result, args: argparse.Namespace) -> Result:
    from pdec.api.certificate import certify_result

    with output.solver_progress() as progress:
        return certify_result(result, replace(settings(args), progress=progress))
