"""Simulating a problem, with formulas or a controller for its controls."""

from __future__ import annotations

import math
from collections.abc import Mapping
from numbers import Integral, Real
from typing import TYPE_CHECKING

from pdec.api.parameters import Value, parameter_texts
from pdec.compiler.algebra.data import Datum
from pdec.compiler.algebra.poly import Poly
from pdec.compiler.algebra.symbols import Coordinate, Jet
from pdec.compiler.errors import PdecError
from pdec.compiler.pde.expressions import Evaluator
from pdec.compiler.pde.scope import Scope
from pdec.compiler.syntax.parser import parse, parse_expression
from pdec.compiler.syntax.source import Source
from pdec.runtime.control.binding import Binding
from pdec.runtime.control.controller import Controller
from pdec.runtime.simulation.inputs import from_formulas
from pdec.runtime.simulation.refine import TIME_LIMIT, simulate

if TYPE_CHECKING:
    from pdec.api.problem import Problem
    from pdec.runtime.simulation.result import Simulation


def run_simulation(
    problem: Problem,
    controls: Controller | Mapping[str, Value] | None,
    cells: int | None,
    time_limit: float | None,
) -> Simulation:
    check_effort(cells, time_limit)
    checked = problem._checked
    if isinstance(controls, Controller):
        feedbacks = Binding(checked).feedbacks(controls.laws)
    elif controls is None or isinstance(controls, Mapping):
        feedbacks = from_formulas(checked, _formulas(problem, controls or {}))
    else:
        raise PdecError(
            "the controls must be a Controller, or a mapping from names to formulas",
            hint="pdec.load_controller reads a controller's file",
        )
    return simulate(checked, feedbacks, cells, time_limit or TIME_LIMIT)


def check_effort(cells: object, seconds: object) -> None:
    if cells is not None and not isinstance(cells, Integral):
        raise PdecError(f"the number of cells must be a whole number, not {cells!r}")
    if seconds is not None and not (isinstance(seconds, Real) and 0 < float(seconds) < math.inf):
        raise PdecError(f"the time limit must be a positive number of seconds, not {seconds!r}")


def _formulas(problem: Problem, controls: Mapping[str, Value]) -> dict[str, Poly]:
    evaluator = Evaluator(Scope(parse(problem._source), problem._parameters))
    formulas = {}
    for name, text in parameter_texts(controls).items():
        node = parse_expression(Source(f"<formula for {name}>", text))
        formulas[name] = evaluator.value(node)
        evaluator.refuse(
            node,
            formulas[name],
            lambda symbol: not isinstance(symbol, Coordinate | Datum | Jet),
            "a control's formula cannot hold {}",
            "it may depend on coordinates, constants and unknowns",
        )
    return formulas
