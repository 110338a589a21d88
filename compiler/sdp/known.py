"""The moments that the data fix."""

import numpy as np

from pdec.compiler.algebra.basis import Basis
from pdec.compiler.algebra.evaluate import Floats, Ints
from pdec.compiler.geometry.moments import moments
from pdec.compiler.lp.ir import Measure


def known_moments(measure: Measure, exponents: Ints, basis: Basis) -> tuple[Floats, Floats]:
    """Values and error estimates, for exponents that are zero but in the given variables."""
    if not len(exponents):
        return np.zeros(0), np.zeros(0)
    columns = [measure.variables.index(variable) for variable, _ in measure.given]
    functions = [value for _, value in measure.given]
    values, errors = moments(measure.patch, functions, exponents[:, columns], basis)
    density = float(measure.density.constant)
    return values * density, errors * density
