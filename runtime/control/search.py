"""Chooses among laws by how they do in a closed loop.

Moment matching fixes a law only along the optimal trajectory, and the dual law is only as good as
the value function, so no one recipe is safe. Each is tried on a coarse grid, where a broken range or
constraint counts as extra cost. The best recipe's few numbers are then tuned, and the leaders are
simulated in full until one is admissible.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from math import inf
from time import monotonic

from pdec.compiler.errors import PdecError
from pdec.compiler.pde.ir import Problem
from pdec.runtime.control.binding import Binding
from pdec.runtime.control.extraction import Extraction, Recipe
from pdec.runtime.control.law import Law
from pdec.runtime.simulation.dynamics import CannotSimulate, solve_for_rates
from pdec.runtime.simulation.march import Budget, march
from pdec.runtime.simulation.refine import TOLERANCE, simulate
from pdec.runtime.simulation.result import Simulation

_CUTOFFS = (1e-7, 1e-5, 1e-3, 1e-2)
_GAINS = (3.0, 30.0, 300.0)
_SCREENING_CELLS = (64, 32, 12)  # by the number of space dimensions
_SCREENING_EVALUATIONS = 4000  # or ten times what the quickest law took, if that is more
_TUNING_TRIALS = 24
_FINALISTS = 4
_PENALTY = 100.0  # times the size of the cost, for each unit of relative excess
_OPEN_LOOP_HANDICAP = 1e-3  # feedback is worth this share of the cost
_GOOD_ENOUGH = 1e-4  # a relative gain below which tuning stops

# With nothing to test a law against: heavy regularisation, and no high gain.
UNTESTED = Recipe("unknowns", cutoff=1e-3)


@dataclass(frozen=True, eq=False)
class Choice:
    recipe: Recipe
    laws: tuple[Law, ...]
    simulation: Simulation | None
    untested: str = ""  # why there is no simulation


def choose(
    problem: Problem,
    extraction: Extraction,
    cells: int | None,
    seconds: float,
    progress: Callable[[str], object] | None = None,
) -> Choice:
    """Half of the time is for screening, and the rest for the full simulations."""
    binding = Binding(problem)
    try:
        search = _Search(problem, extraction, binding, monotonic() + seconds / 2, progress)
        return search.final(cells, monotonic() + seconds)
    except CannotSimulate as refusal:
        return Choice(UNTESTED, binding.completed(extraction.laws(UNTESTED)), None, refusal.message)


def first_recipes(extraction: Extraction) -> Iterator[Recipe]:
    for view in extraction.views:
        yield from (Recipe(view, cutoff) for cutoff in _CUTOFFS)
        if extraction.has_dual and extraction.has_switching:
            yield from (Recipe(view, cutoff, gain) for gain in _GAINS for cutoff in (None, 1e-3))
        elif extraction.has_dual:
            yield from (Recipe(view, None, 1.0), Recipe(view, 1e-3, 0.5))


class _Search:
    def __init__(
        self,
        problem: Problem,
        extraction: Extraction,
        binding: Binding,
        deadline: float,
        progress: Callable[[str], object] | None,
    ) -> None:
        self._problem, self._extraction, self._binding = problem, extraction, binding
        self._dynamics = solve_for_rates(problem)
        self._sign = -1.0 if problem.verb == "maximize" else 1.0
        self._deadline, self._progress = deadline, progress or (lambda text: None)
        self._scores: dict[Recipe, float] = {}
        self._quickest = inf
        self._refusals: list[PdecError] = []

    def _laws(self, recipe: Recipe) -> tuple[Law, ...]:
        return self._binding.completed(self._extraction.laws(recipe))

    def _score(self, recipe: Recipe) -> float:
        if recipe not in self._scores and monotonic() < self._deadline:
            self._progress(f"trying law {len(self._scores) + 1}")
            try:
                self._scores[recipe] = self._screen(recipe)
            except PdecError as refusal:  # this law alone may be at fault
                self._refusals.append(refusal)
        return self._scores.get(recipe, inf)

    def _screen(self, recipe: Recipe) -> float:
        budget = Budget(self._deadline, max(_SCREENING_EVALUATIONS, 10 * self._quickest))
        cells = _SCREENING_CELLS[len(self._problem.space)]
        run = march(self._dynamics, self._binding.feedbacks(self._laws(recipe)), cells, budget)
        if run.ending != "finished":
            return inf
        self._quickest = min(self._quickest, run.evaluations)
        shares = (e.amount / e.scale - TOLERANCE / 2 for e in run.excesses if e.scale)
        extra = _PENALTY * max([0, *shares]) + _OPEN_LOOP_HANDICAP * (recipe.view == "coordinates")
        return self._sign * run.value + extra * abs(run.value)

    def _tune(self, best: Recipe) -> None:
        """A pattern search, whose steps halve when no neighbour is better."""
        step, last = 1.0, len(self._scores) + _TUNING_TRIALS
        for _ in range(_TUNING_TRIALS):
            score = self._score(best)
            for recipe in _neighbours(best, step):
                if len(self._scores) < last and self._score(recipe) < score - _GOOD_ENOUGH * abs(
                    score
                ):
                    best = recipe
                    break
            else:
                step /= 2
                if step < 0.3:
                    return

    def final(self, cells: int | None, deadline: float) -> Choice:
        recipes = list(first_recipes(self._extraction))
        leader = min(recipes, key=self._score)
        if self._refusals and not self._scores:
            raise self._refusals[0]
        if self._score(leader) < inf:
            self._tune(leader)
        choices = []
        for recipe in self._finalists():
            self._progress("simulating the best law")
            laws, seconds = self._laws(recipe), max(deadline - monotonic(), 1.0)
            simulation = simulate(self._problem, self._binding.feedbacks(laws), cells, seconds)
            if simulation.admissible:
                return Choice(recipe, laws, simulation)
            choices.append((simulation.value is None, Choice(recipe, laws, simulation)))
            if monotonic() > deadline:
                break
        return min(choices, key=lambda choice: choice[0])[1]

    def _finalists(self) -> list[Recipe]:
        """The best of each kind, since near neighbours would fail in the same way."""
        kinds: dict[tuple[object, ...], Recipe] = {}
        for recipe, score in sorted(self._scores.items(), key=lambda item: item[1]):
            if score < inf:
                kinds.setdefault((recipe.view, recipe.cutoff is None, recipe.gain == 0), recipe)
        return list(kinds.values())[:_FINALISTS] or [UNTESTED]


def _neighbours(recipe: Recipe, step: float) -> Iterator[Recipe]:
    for direction in (step, -step):
        if recipe.gain:
            yield replace(recipe, gain=round(recipe.gain * 3**direction, 9))
        if recipe.cutoff:
            yield replace(recipe, cutoff=float(f"{recipe.cutoff * 10**direction:.6g}"))
        yield replace(recipe, offset=round(recipe.offset + 0.1 * direction, 9))
