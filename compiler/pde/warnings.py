"""Warnings about problems whose bounds will be useless, or will not mean what the user expects.

These sample the data, and never change what is compiled.
"""

from collections.abc import Iterator

import numpy as np

from pdec.compiler.algebra.evaluate import Floats, evaluate
from pdec.compiler.algebra.poly import Poly, Symbol
from pdec.compiler.algebra.symbols import Jet
from pdec.compiler.geometry.extent import has_extent
from pdec.compiler.geometry.quadrature import rule
from pdec.compiler.pde.assumptions import stated_ranges, unranged
from pdec.compiler.pde.breaking import shock_warning
from pdec.compiler.pde.conservation import conservation_laws
from pdec.compiler.pde.ir import Face, Piece, Problem
from pdec.compiler.pde.jets import jets_in, multipliers, prescribed
from pdec.compiler.pde.printer import format_piece


def warnings(problem: Problem) -> tuple[str, ...]:
    found = (
        *_no_range(problem),
        *_no_initial_data(problem),
        *_outside_range(problem),
        *_inflow(problem),
        shock_warning(problem),
    )
    return tuple(dict.fromkeys(text for text in found if text))


def _no_range(problem: Problem) -> Iterator[str]:
    for name in unranged(problem):
        if name not in multipliers(problem):
            yield (
                f"{name} has no range, so the bounds may be loose or infinite; "
                f"if you know one, declare `{name} in [LOW, HIGH]`"
            )


def _no_initial_data(problem: Problem) -> Iterator[str]:
    time = problem.time
    if time is None:
        return
    ends = (Face(time, "low"), Face(time, "high"))
    if any(seam.source.surface in ends for seam in problem.seams):
        return
    stated = jets_in(
        c.relation.poly for c in problem.conditions if any(p.surface in ends for p in c.place)
    )
    needed = {
        Jet(jet.unknown, (time.name,) * order): None
        for jet in jets_in(equation.poly for equation in problem.equations)
        for order in range(jet.along.count(time.name))
    }
    for jet in (jet for jet in needed if jet not in stated):
        yield (
            f"{jet} has no initial data, so the bounds cover every initial state; "
            f"add `on {time} = {problem.position(ends[0])}: {jet} = ...`"
        )


def _samples(problem: Problem, piece: Piece, data: Poly) -> dict[Symbol, Floats] | None:
    patch = problem.patch(piece)
    if not has_extent(patch):
        return None
    points, _ = rule(patch, 60 if len(problem.axes) < 3 else 16, [data])
    return dict(zip(problem.coordinates, points.T, strict=True))


def _outside_range(problem: Problem) -> Iterator[str]:
    ranges, _ = stated_ranges(problem)
    for condition in problem.conditions:
        data = prescribed(condition.relation.poly) if condition.relation.sense == "=" else None
        if data is None or data[0] not in ranges:
            continue
        jet, (low, high) = data[0], ranges[data[0]]
        if data[1].is_constant and float(low) <= float(data[1].constant) <= float(high):
            continue
        for piece in condition.place:
            if (points := _samples(problem, piece, data[1])) is None:
                continue
            values = evaluate(data[1], points)
            excess = np.maximum(float(low) - values, values - float(high))
            if excess.max() > 1e-9 * float(high - low):
                yield (
                    f"the data for {jet} on {format_piece(problem, piece)} reach "
                    f"{values[excess.argmax()]:.4g}, outside its range [{low}, {high}]: no "
                    "solution meets the assumptions, so any bound is empty; widen the range"
                )


def _inflow(problem: Problem) -> Iterator[str]:
    """An entropy solution attains Dirichlet data only where waves enter."""
    if problem.solutions != "entropy":
        return
    for condition in problem.conditions:
        for piece in condition.place:
            start = problem.time and Face(problem.time, "low")
            if piece.surface != start and not _waves_enter(problem, piece):
                yield (
                    f"the condition on {format_piece(problem, piece)} is assumed to be attained, "
                    "but the ranges do not show that waves enter there; where they leave, an "
                    "entropy solution need not meet it"
                )


def _waves_enter(problem: Problem, piece: Piece) -> bool:
    points = _samples(problem, piece, Poly())
    if points is None:
        return True
    if len(problem.unknowns) > 1:
        return False
    (state,), (law,) = problem.states, conservation_laws(problem)
    inside = problem.inside(piece.surface)
    fluxes = zip(law.fluxes, problem.coordinates, strict=True)
    inward = Poly.sum(flux.partial(state) * inside.partial(x) for flux, x in fluxes)
    limits = stated_ranges(problem)[0].get(state)
    if limits is None and inward.degree([state]):
        return False
    low, high = map(float, limits or (0, 0))
    points[state] = np.linspace(low, high, 257)[:, None]
    speeds = evaluate(inward, points)
    return bool(speeds.min() >= -1e-12 * np.abs(speeds).max())
