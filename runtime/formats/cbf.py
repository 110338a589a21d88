"""The Conic Benchmark Format, version 1.

A row means a x + <F, X> + b in its cone, so b is minus the right-hand side. A matrix is given by
its lower triangle, unscaled. Empty sections and cones are left out, since readers refuse them.
"""

from collections.abc import Mapping
from pathlib import Path

import numpy as np

from pdec.compiler.algebra.evaluate import Floats
from pdec.compiler.sdp.ir import Side
from pdec.runtime.formats.conic import Conic, Form, program
from pdec.runtime.formats.text import Outputs, outputs, title


def write_cbf(conic: Conic, paths: Mapping[Side, Path], form: Form = "sos") -> None:
    scalars = program(conic.sdp, form)
    rows, variables = scalars.matrix.shape
    with outputs(paths) as out:
        for side in paths:
            sense = "MIN" if scalars.minimises(side) else "MAX"
            heading = f"# {title(conic.sdp, side)}, {form} form. The optimal value is the bound."
            out.only(side).text(heading, "VER", 1, "", "OBJSENSE", sense)
        if form == "sos":
            _sizes(out, "PSDVAR", conic)
        _cones(out, "VAR", "F", scalars.free, variables)
        if form == "moment":
            _sizes(out, "PSDCON", conic)
        _cones(out, "CON", "L=", scalars.equations, rows)

        for side in paths:
            _vector(out.only(side), "OBJACOORD", scalars.costs(side))
        if conic.sdp.offset:
            out.text("", "OBJBCOORD", float(conic.sdp.offset))
        if form == "sos":
            _blocks(out, "FCOORD", conic)
        if scalars.matrix.nnz:
            entries = scalars.matrix.tocoo()
            out.text("", "ACOORD", entries.nnz)
            out.table(entries.row, entries.col, values=entries.data)
        for side in paths:
            _vector(out.only(side), "BCOORD", -scalars.rhs(side))
        if form == "moment":
            _blocks(out, "HCOORD", conic)


def _sizes(out: Outputs, keyword: str, conic: Conic) -> None:
    if conic.sizes:
        out.text("", keyword, len(conic.sizes), *conic.sizes)


def _cones(out: Outputs, keyword: str, first: str, count: int, total: int) -> None:
    """`count` scalars in the cone `first`, and the rest nonnegative."""
    cones = [f"{name} {size}" for name, size in ((first, count), ("L+", total - count)) if size]
    if cones:
        out.text("", keyword, f"{total} {len(cones)}", *cones)


def _vector(out: Outputs, keyword: str, values: Floats) -> None:
    if len(places := np.flatnonzero(values)):
        out.text("", keyword, len(places))
        out.table(places, values=values[places])


def _blocks(out: Outputs, keyword: str, conic: Conic) -> None:
    if not (count := sum(matrix.nnz for matrix in conic.maps)):
        return
    out.text("", keyword, count)
    for block, (size, matrix) in enumerate(zip(conic.sizes, conic.maps, strict=True)):
        entries = matrix.tocsc().tocoo()
        rows, columns = (index[entries.row] for index in np.tril_indices(size))
        owners = (entries.col, block) if keyword == "FCOORD" else (block, entries.col)
        out.table(*owners, rows, columns, values=entries.data)
