"""Simulating a problem, with formulas or a controller for its controls."""

from __future__ import annotations

import math
from collections.abc import Mapping
from numbers import Integral, Real
from typing import TYPE_CHECKING

from pdec.api.parameters import Value, parameter_texts
from pdec.compiler.errors import PdecError
from pdec.compiler.pde.check import feedback_expressions
from pdec.compiler.syntax.parser import parse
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
        texts, program = parameter_texts(controls or {}), parse(problem._source)
        formulas = feedback_expressions(texts, program, problem._parameters)
        feedbacks = from_formulas(checked, formulas)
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
