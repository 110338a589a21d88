"""When a scalar conservation law without source stops having a Lipschitz solution.

Along the characteristic from x, with speed a = df/dy, the gradient blows up after a time
-1 / div a(y0(x)). The first such time is found on a grid that is refined around the best point.
"""

from collections.abc import Callable

import numpy as np

from pdec.compiler.algebra.data import all_symbols, differentiate, may_jump
from pdec.compiler.algebra.evaluate import Floats, evaluate
from pdec.compiler.algebra.poly import Poly, Symbol
from pdec.compiler.errors import PdecError
from pdec.compiler.geometry.factors import float_box
from pdec.compiler.pde.conservation import conservation_laws
from pdec.compiler.pde.ir import Face, Piece, Problem
from pdec.compiler.pde.jets import prescribed

_ADVICE = "so no Lipschitz solution exists and the bounds say nothing; add `solutions entropy`"
_POINTS = 4096


def shock_warning(problem: Problem) -> str | None:
    if problem.solutions == "entropy" or len(problem.unknowns) > 1 or not problem.space:
        return None
    try:
        (law,) = conservation_laws(problem)
    except PdecError:
        return None
    (state,), clock = problem.states, problem.axes[0]
    start = _data_on(problem, Face(clock.coordinate, "low"))
    speeds = [flux.partial(state) for flux in law.fluxes[1:]]
    if start is None or law.source or any(all_symbols(speed) - {state} for speed in speeds):
        return None
    start = start.substitute({clock.coordinate: Poly.of(clock.low)})
    if _jumps(problem, start) or _mismatch(problem, start):
        return f"the data are discontinuous at {clock.coordinate} = {clock.low}, {_ADVICE}"
    time = _breaking_time(problem, [speed.substitute({state: start}) for speed in speeds])
    if time < float(clock.high):
        return f"the wave breaks at {clock.coordinate} = {time:.4g}, {_ADVICE}"
    return None


def _data_on(problem: Problem, face: Face) -> Poly | None:
    for condition in problem.conditions:
        data = prescribed(condition.relation.poly) if condition.relation.sense == "=" else None
        if data and not data[0].order and Piece(face) in condition.place:
            return data[1]
    return None


def _grid(box: Floats) -> Floats:
    """Points by coordinate, then along each axis."""
    count = max(5, round(_POINTS ** (1 / len(box))))
    return np.array(np.meshgrid(*np.linspace(box[:, 0], box[:, 1], count).T, indexing="ij"))


def _on(problem: Problem, points: Floats) -> dict[Symbol, Floats]:
    start = np.asarray(float(problem.axes[0].low))
    return dict(zip(problem.coordinates, (start, *points), strict=True))


def _inside(problem: Problem, poly: Poly) -> Callable[[Floats], Floats]:
    """The function at points of space, NaN outside the regions."""

    def values(points: Floats) -> Floats:
        place = _on(problem, points)
        within = np.all([evaluate(r.inside, place) >= 0 for r in problem.regions], axis=0)
        return np.where(within, evaluate(poly, place), np.nan)

    return values


def _jumps(problem: Problem, start: Poly) -> bool:
    """Halve each step of the grid toward its larger change, and see whether any change is left."""
    grid, data = _grid(float_box(problem.space)), _inside(problem, start)
    size = np.abs(np.nan_to_num(data(grid))).max()
    for index, axis in enumerate(problem.space, 1):
        if may_jump(start, axis.coordinate):
            left, right = np.delete(grid, -1, index), np.delete(grid, 0, index)
            for _ in range(45):
                middle = (left + right) / 2
                first = abs(data(middle) - data(left)) > abs(data(right) - data(middle))
                left, right = np.where(first, left, middle), np.where(first, middle, right)
            if (abs(data(right) - data(left)) > 1e-4 * size).any():
                return True
    return False


def _mismatch(problem: Problem, start: Poly) -> bool:
    """Whether the initial data disagree with a seam or with the data on a face."""
    others = [
        (
            seam.source.surface,
            start.substitute(dict(zip(problem.coordinates, seam.image, strict=True))),
        )
        for seam in problem.seams
        if not seam.source.where
    ]
    others += [
        (f, d)
        for f in problem.surfaces
        if isinstance(f, Face) and (d := _data_on(problem, f)) is not None
    ]
    grid = _grid(float_box(problem.space))
    size = np.abs(np.nan_to_num(_inside(problem, start)(grid))).max()
    for face, other in others:
        if isinstance(face, Face) and face.coordinate != problem.time:
            gap = (start - other).substitute(problem.fixed(face))
            if (abs(_inside(problem, gap)(grid)) > 1e-9 * size).any():
                return True
    return False


def _breaking_time(problem: Problem, speeds: list[Poly]) -> float:
    axes = list(zip(problem.space, speeds, strict=True))
    divergence = _inside(problem, Poly.sum(differentiate(a, axis.coordinate) for axis, a in axes))
    seams = {p.surface for seam in problem.seams for p in (seam.source, seam.target)}
    joined = np.array([[Face(axis.coordinate, "low") in seams] for axis in problem.space])
    box = float_box(problem.space)
    low, high = box[:, :1], box[:, 1:]
    earliest = np.inf
    for _ in range(3):
        grid = _grid(box).reshape(len(box), -1)
        with np.errstate(all="ignore"):
            times = -1 / divergence(grid)
            counts = times > 0
            ends = grid + times * np.array([_inside(problem, speed)(grid) for speed in speeds])
            ends = np.where(joined, low + (ends - low) % (high - low), ends)
            # The wave may leave before it breaks.
            counts &= ((low <= ends) & (ends <= high)).all(axis=0)
            counts &= np.isfinite(_inside(problem, Poly())(ends))
        if not counts.any():
            break
        best = np.where(counts, times, np.inf).argmin()
        earliest = min(earliest, times[best])
        step = np.diff(box) / (len(grid[0]) ** (1 / len(box)) - 1)
        box = np.clip(grid[:, [best]] + step * [-1, 1], low, high)
    return float(problem.axes[0].low) + float(earliest)
