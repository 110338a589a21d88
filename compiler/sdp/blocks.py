"""The blocks of a moment SDP as explicit linear maps of the moments."""

import numpy as np
from scipy.sparse import csr_array, vstack

from pdec.compiler.algebra.basis import Basis, locate, multiply, vandermonde
from pdec.compiler.algebra.evaluate import Floats, Ints
from pdec.compiler.errors import require
from pdec.compiler.sdp.ir import Block, MomentSDP

_CHUNK = 20_000  # entries expanded at a time, so that the work stays in cache


def block_map(sdp: MomentSDP, block: Block) -> csr_array:
    """The matrix that takes all moments to the block's entries at `np.tril_indices(size)`."""
    measure = sdp.measures[block.measure]
    rows, columns = np.tril_indices(block.size)
    parts = []
    for start in range(0, len(rows), _CHUNK):
        left, right = (block.basis[index[start : start + _CHUNK]] for index in (rows, columns))
        entry, exponents, values = _weighted_products(left, right, block, sdp.basis)
        moment = locate(exponents, measure.exponents)
        require(moment.min(initial=0) >= 0, f"block {block.label} needs a moment that is missing")
        shape = (len(left), len(sdp.objective))
        parts.append(csr_array((values, (entry, moment + measure.start)), shape=shape))
    matrix = vstack(parts, format="csr") if len(parts) > 1 else parts[0]
    matrix.eliminate_zeros()
    return matrix


def _weighted_products(
    left: Ints, right: Ints, block: Block, basis: Basis
) -> tuple[Ints, Ints, Floats]:
    entry, products, halvings = multiply(left, right, basis)
    terms = []
    for weight, coefficient in zip(block.weight_exponents, block.weight_coefficients, strict=True):
        product, exponents, more = multiply(
            products, np.broadcast_to(weight, products.shape), basis
        )
        values = np.ldexp(coefficient, -(halvings[product] + more))
        terms.append((entry[product], exponents, values))
    entries, all_exponents, all_values = map(np.concatenate, zip(*terms, strict=True))
    return entries, all_exponents, all_values


def block_value(sdp: MomentSDP, block: Block, moments: Floats) -> Floats:
    """The block as a dense symmetric matrix, at a vector of all moments."""
    lower = np.zeros((block.size, block.size))
    lower[np.tril_indices(block.size)] = block_map(sdp, block) @ moments
    return lower + np.tril(lower, -1).T


def moment_bounds(sdp: MomentSDP) -> Floats:
    """A bound on the size of each moment of any true solution; inf where the ranges give none."""
    bounds = np.empty(len(sdp.objective))
    for measure in sdp.measures:
        ranged = np.array([variable.range is not None for variable in measure.variables], bool)
        reach = [max(1.0, *map(abs, variable.range or (0.0,))) for variable in measure.variables]
        largest = vandermonde(np.array([reach]), measure.exponents, sdp.basis)[0]
        unbounded = measure.exponents[:, ~ranged].any(axis=1)
        bounds[measure.start : measure.stop] = np.where(unbounded, np.inf, measure.mass * largest)
    return bounds
