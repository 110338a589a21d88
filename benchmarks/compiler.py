"""Source to SDP for the paper's four-variable Burgers relaxation, against ncpol2sdpa.

pdec's time runs from the text to every block expanded as a sparse matrix. ncpol2sdpa (GPL, so not a
dependency: `pip install ncpol2sdpa`) builds only a moment matrix of the same size. Each run has a
process of its own, and is timed in CPU seconds after a small run that loads the libraries.
"""

import resource
import sys
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

BURGERS = Path(__file__).parents[1] / "examples" / "burgers.pde"


def with_pdec(degree: int) -> tuple[int, int]:
    from pdec.compiler import driver
    from pdec.compiler.sdp.blocks import block_map
    from pdec.compiler.syntax.source import read_source

    options = driver.Options(disable=("drop-free-derivatives", "bound-derivative-degree"))
    lowered = driver.lower(driver.analyse(read_source(BURGERS)), options)
    sdp = driver.relax(lowered, degree, "burgers")
    matrices = [sdp.equalities.matrix, *(block_map(sdp, block) for block in sdp.blocks)]
    return sdp.size.largest_block, sum(matrix.nnz for matrix in matrices)


def with_ncpol2sdpa(degree: int) -> tuple[int, int]:
    from ncpol2sdpa import SdpRelaxation, generate_variables

    variables = generate_variables("x", 4, commutative=True)
    relaxation = SdpRelaxation(variables)
    relaxation.get_relaxation(degree // 2, objective=variables[1] ** 2 * variables[2] ** 2)
    return max(relaxation.block_struct), relaxation.F.nnz


def measured(build, degree: int) -> tuple[float, int, float]:
    build(4)
    start = time.process_time()
    block, nonzeros = build(degree)
    seconds = time.process_time() - start
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 2**20
    name = f"{build.__name__.removeprefix('with_')}, d = {degree}"
    print(f"{name:20} block {block:5} {nonzeros:9} nonzeros {seconds:7.2f} s {peak:5.2f} GiB")
    return seconds, nonzeros, peak


def main() -> int:
    with ProcessPoolExecutor(1, max_tasks_per_child=1) as pool:
        runs = pool.map(measured, (with_pdec, with_pdec, with_ncpol2sdpa), (12, 20, 12))
        (small, few, _), (large, many, peak), (peer, _, _) = runs
    speed, growth = peer / small, (large / many) / (small / few)
    print(f"{speed:.0f} times faster than ncpol2sdpa at d = 12 (target 50)")
    print(f"time per nonzero at d = 20 is {growth:.2f} of that at d = 12 (target 2)")
    print(f"peak memory at d = 20 is {peak:.2f} GiB (target 2)")
    return int(speed < 50 or growth > 2 or peak > 2)


if __name__ == "__main__":
    sys.exit(main())
