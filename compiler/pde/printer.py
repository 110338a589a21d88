"""Prints a checked problem: the language's statements, with everything expanded and moved left."""

from collections.abc import Iterator

from pdec.compiler.algebra.poly import Poly
from pdec.compiler.pde.ir import Face, Functional, Piece, Place, Problem, Range, Relation


def format_problem(problem: Problem) -> str:
    return "".join(f"{line}\n" for line in (*_declarations(problem), *_requirements(problem)))


def format_piece(problem: Problem, piece: Piece) -> str:
    surface = piece.surface
    if isinstance(surface, Face):
        text = f"{surface.coordinate} = {problem.position(surface)}"
    else:
        text = surface.name
    where = " and ".join(f"{cut} >= 0" for cut in piece.where)
    return f"{text} where {where}" if where else text


def format_place(problem: Problem, place: Place) -> str:
    return ", ".join(format_piece(problem, piece) for piece in place)


def format_functional(problem: Problem, functional: Functional) -> str:
    terms = [f"integral({i.integrand}{_on(problem, i.place)})" for i in functional.integrals]
    if functional.constant != 0 or not terms:
        terms.append(str(Poly.of(functional.constant)))
    return terms[0] + "".join(f" - {t[1:]}" if t[0] == "-" else f" + {t}" for t in terms[1:])


def _declarations(problem: Problem) -> Iterator[str]:
    for name, value in problem.parameters:
        yield f"param {name} = {value}"
    for axis in problem.axes:
        keyword = "time" if axis.coordinate == problem.time else "space"
        yield f"{keyword} {axis.coordinate}{_in((axis.low, axis.high))}"
    for region in problem.regions:
        yield f"region {region.name}: {region.inside} >= 0"
    for unknown in problem.unknowns:
        yield f"unknown {unknown.name}{_in(unknown.range)}"
    if problem.lifted:
        yield f"lifted {', '.join(map(str, problem.lifted))}"
    for control in problem.controls:
        yield f"control {control.name}{_in(control.range)}{_on(problem, control.place)}"


def _requirements(problem: Problem) -> Iterator[str]:
    for equation in problem.equations:
        yield f"equation {_relation(equation)}"
    for condition in problem.conditions:
        yield f"on {format_place(problem, condition.place)}: {_relation(condition.relation)}"
    for seam in problem.seams:
        pairs = zip(problem.coordinates, seam.image, strict=True)
        images = ", ".join(f"{coordinate} -> {image}" for coordinate, image in pairs)
        source, target = format_piece(problem, seam.source), format_piece(problem, seam.target)
        yield f"identify {source} with {target} by {images}"
    for constraint in problem.constraints:
        yield f"constraint {_relation(constraint)}"
    for integral in problem.integral_constraints:
        yield f"constraint {format_functional(problem, integral.functional)} {integral.sense} 0"
    yield f"solutions {problem.solutions}"
    for pair in problem.entropy_pairs:
        yield f"entropy {pair.entropy} flux {', '.join(map(str, pair.flux))}"
    yield f"{problem.verb} {format_functional(problem, problem.objective)}"


def _relation(relation: Relation) -> str:
    return f"{relation.poly} {relation.sense} 0"


def _in(interval: Range | None) -> str:
    return f" in [{interval[0]}, {interval[1]}]" if interval else ""


def _on(problem: Problem, place: Place | None) -> str:
    return "" if place is None else f" on {format_place(problem, place)}"
