"""Relaxations without some rows of the blocks, for problems whose dual has no interior.

When nothing bounds a moment of an unranged variable, the rows of the Gram matrices that hold it are
zero in every dual solution. A solver only creeps toward that, and leaves a residual which cannot be
charged. Without those rows the dual is the same but well posed. Leaving out rows only relaxes the
problem, so a bound stays valid even if the wrong ones were picked.
"""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from pdec.compiler.algebra.basis import rank
from pdec.compiler.sdp.ir import Block, MomentSDP
from pdec.runtime.result import Dual, Outcome, Solution

_VANISHING = 1e-6
_AGREEMENT = 1e-5  # between the bound and the first solution's objective, if nothing was lost


def trimmed(sdp: MomentSDP, solution: Solution | None) -> MomentSDP | None:
    """Without the unbounded rows on which the solution's dual vanishes; with no solution, without
    all unbounded rows. None if there are no such rows."""
    keep = [~_unbounded_rows(sdp, block) for block in sdp.blocks]
    if solution is not None:
        if solution.dual is None:
            return None
        diagonals = [gram.diagonal() for gram in solution.dual.grams]
        sizes = diagonals if solution.claim == "infeasible" else [np.abs(sdp.objective)]
        least = _VANISHING * max((size.max(initial=0.0) for size in sizes), default=0.0)
        keep = [rows | (diagonal > least) for rows, diagonal in zip(keep, diagonals, strict=True)]
    if all(rows.all() for rows in keep):
        return None
    pairs = zip(sdp.blocks, keep, strict=True)
    return replace(sdp, blocks=tuple(replace(b, basis=b.basis[rows]) for b, rows in pairs))


def _unbounded_rows(sdp: MomentSDP, block: Block) -> NDArray[np.bool_]:
    variables = sdp.measures[block.measure].variables
    unranged = np.array([variable.range is None for variable in variables], bool)
    rows = block.basis[:, unranged].any(axis=1) | block.weight_exponents[:, unranged].any()
    return np.asarray(rows)


def restored(outcome: Outcome, smaller: MomentSDP, first: Outcome, sdp: MomentSDP) -> Outcome:
    """The smaller problem's outcome as one of the original, on which `first` was obtained.

    A bound keeps the first moments, since the smaller problem leaves some undetermined.
    """
    solution, moments = outcome.solution, first.solution.moments
    if solution.dual is not None:
        solution = replace(solution, dual=_padded(solution.dual, smaller, sdp))
    if outcome.bound is None:
        return replace(outcome, solution=solution)
    error, attained = np.inf, outcome.attained
    if moments is not None and first.solution.claim != "unbounded":
        solution = replace(solution, moments=moments)
        attained = sdp.offset + float(sdp.objective @ moments)
        scale = max(np.abs(sdp.objective).max(), abs(outcome.bound - sdp.offset)) or 1.0
        error = max(outcome.error, abs(attained - outcome.bound) / scale)
    outcome = replace(outcome, solution=solution, attained=attained, error=error)
    if error <= _AGREEMENT:
        return outcome
    note = "some moments have no bound, so the conditions on them were left out"
    return replace(outcome, status="inaccurate", note="; ".join(filter(None, [note, outcome.note])))


def _padded(dual: Dual, smaller: MomentSDP, sdp: MomentSDP) -> Dual:
    grams = []
    for gram, part, block in zip(dual.grams, smaller.blocks, sdp.blocks, strict=True):
        rows = np.flatnonzero(np.isin(rank(block.basis), rank(part.basis)))
        grams.append(np.zeros((block.size, block.size)))
        grams[-1][np.ix_(rows, rows)] = gram
    return replace(dual, grams=tuple(grams))
