"""An exact proof that a polynomial map carries one boundary piece's area onto another's.

Three facts make it so. The map sends the source into the target; it stretches no area, which is a
polynomial identity on the source's surface; and it has a polynomial inverse that sends the target
into the source. The inverse is built for affine maps and for compositions of shears.
"""

from collections.abc import Mapping, Sequence

from pdec.compiler.algebra.data import has_data
from pdec.compiler.algebra.poly import Poly
from pdec.compiler.algebra.symbols import Coordinate
from pdec.compiler.geometry.extent import divides, holds
from pdec.compiler.geometry.factors import flatten, walls
from pdec.compiler.geometry.patch import Patch


def seam_defect(source: Patch, target: Patch, image: Sequence[Poly]) -> str | None:
    """What is wrong with the map, in the user's terms; None only if it is proved right."""
    assert source.surface is not None and target.surface is not None
    if any(map(has_data, image)):
        return "the map must be polynomial"
    coordinates = [axis.coordinate for axis in source.axes]
    forward = dict(zip(coordinates, image, strict=True))
    if _is_translation(source, target, forward):
        return None
    if not divides(source.surface, target.surface.substitute(forward)):
        return "the map does not send the first piece into the second"
    if not divides(source.surface, _stretch(source.surface, forward)):
        return "the map does not preserve the surface measure: it stretches or shrinks the piece"
    for condition in (*target.inequalities, *walls(target.axes)):
        if not holds(condition.substitute(forward), source):
            return "the map sends part of the first piece outside the second"
    backward = _inverse(source, forward)
    if backward is None:
        return "the map cannot be shown to be one-to-one: use an affine map or a shear"
    identities = [source.surface.substitute(backward)]
    identities += [poly.substitute(backward) - x for x, poly in forward.items()]
    conditions = [poly.substitute(backward) for poly in (*source.inequalities, *walls(source.axes))]
    returns = all(divides(target.surface, poly) for poly in identities)
    if not (returns and all(holds(condition, target) for condition in conditions)):
        return "the map does not cover the whole of the second piece"
    return None


def _is_translation(source: Patch, target: Patch, forward: Mapping[Coordinate, Poly]) -> bool:
    """Whether it only moves a face to a parallel copy of itself."""
    start, end = flatten(source), flatten(target)
    if not start.fixed or start.patch != end.patch or start.empty or end.empty:
        return False
    return all(
        p.substitute(start.fixed) == end.fixed.get(x, Poly.of(x)) for x, p in forward.items()
    )


def _stretch(surface: Poly, forward: Mapping[Coordinate, Poly]) -> Poly:
    """|cof(J) n|^2 - |n|^2 for the normal n, which is zero where area is kept (Nanson)."""
    normal = [surface.partial(x) for x in forward]
    jacobian = [[poly.partial(x) for x in forward] for poly in forward.values()]
    moved = [
        _determinant([*jacobian[:row], normal, *jacobian[row + 1 :]]) for row in range(len(normal))
    ]
    return Poly.sum(new * new - old * old for new, old in zip(moved, normal, strict=True))


def _determinant(matrix: Sequence[Sequence[Poly]]) -> Poly:
    if not matrix:
        return Poly.of(1)
    return Poly.sum(
        entry * _determinant([[*row[:k], *row[k + 1 :]] for row in matrix[1:]]) * (-1) ** k
        for k, entry in enumerate(matrix[0])
        if entry
    )


def _inverse(source: Patch, forward: Mapping[Coordinate, Poly]) -> dict[Coordinate, Poly] | None:
    """Solve image = forward(x) on the source for x, one linear occurrence at a time."""
    assert source.surface is not None
    images = {x: Coordinate(f"{x}'") for x in forward}
    equations = [source.surface, *(poly - images[x] for x, poly in forward.items())]
    solved = {x: Poly.of(x) for x in forward}
    for _ in forward:
        pivots = (
            (x, equation, rate.constant)
            for equation in equations
            for x in forward
            if (rate := equation.partial(x)) and rate.is_constant
        )
        if (pivot := next(pivots, None)) is None:
            return None
        x, equation, rate_value = pivot
        step = {x: Poly.of(x) - equation / rate_value}
        equations = [poly.substitute(step) for poly in equations]
        solved = {y: poly.substitute(step) for y, poly in solved.items()}
    names = {image: Poly.of(x) for x, image in images.items()}
    return {x: poly.substitute(names) for x, poly in solved.items()}
