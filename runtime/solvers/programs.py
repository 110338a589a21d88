"""CSDP and SDPA, run as separate programs on an SDPA file in a temporary folder.

Neither writes a solution when it is stopped, so a time limit leaves the side without a bound.
"""

import os
import subprocess
from abc import ABC, abstractmethod
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory

from pdec.compiler.errors import PdecError
from pdec.compiler.sdp.ir import MomentSDP
from pdec.runtime.formats.conic import expand
from pdec.runtime.formats.elimination import eliminate
from pdec.runtime.formats.sdpa import SDPA_PARAMETERS, write_sdpa
from pdec.runtime.formats.sdpa_solutions import read_csdp, read_sdpa
from pdec.runtime.result import Dual, Solution
from pdec.runtime.solvers.interface import OUT_OF_TIME, Job

_PROBLEM, _ANSWER = "problem.dat-s", "answer"


class _Program(ABC):
    """Both programs have absolute tolerances, so they get the objective scaled to size 1."""

    def __init__(self, sdp: MomentSDP) -> None:
        self._unit = sdp.objective_unit
        self.reduced = eliminate(expand(replace(sdp, objective=sdp.objective / self._unit)))

    def solve(self, job: Job) -> Solution:
        with TemporaryDirectory(prefix="pdec-") as name:
            folder = Path(name)
            write_sdpa(self.reduced, {job.side: folder / _PROBLEM}, constant=False)
            command = self.prepare(folder, job)
            try:
                status = _run(command, folder, job)
            except OSError as error:
                raise PdecError(f"cannot run {command[0]}: {error.strerror}") from None
            if status is None:
                return Solution(job.side, "stopped", note=OUT_OF_TIME)
            try:
                solution = self.read(folder / _ANSWER, job, status)
            except PdecError:
                note = f"{command[0]} ended with status {status} and wrote no solution"
                return Solution(job.side, "stopped", note=note)
        if (dual := solution.dual) is None:
            return solution
        grams = tuple(self._unit * gram for gram in dual.grams)
        dual = Dual(self._unit * dual.equalities, self._unit * dual.inequalities, grams)
        return replace(solution, dual=dual)

    @abstractmethod
    def prepare(self, folder: Path, job: Job) -> list[str]:
        """Write the parameter file, and give the command."""

    @abstractmethod
    def read(self, path: Path, job: Job, status: int) -> Solution: ...


class Csdp(_Program):
    def prepare(self, folder: Path, job: Job) -> list[str]:
        tolerances = "".join(f"{key}={job.tolerance:e}\n" for key in ("axtol", "atytol", "objtol"))
        (folder / "param.csdp").write_text(f"{tolerances}pinftol=1e11\ndinftol=1e11\n")
        return ["csdp", _PROBLEM, _ANSWER]

    def read(self, path: Path, job: Job, status: int) -> Solution:
        return read_csdp(self.reduced, job.side, path, status)


class Sdpa(_Program):
    def prepare(self, folder: Path, job: Job) -> list[str]:
        parameters = SDPA_PARAMETERS.replace("1.0E-8 epsilon", f"{job.tolerance:E} epsilon")
        (folder / "param.sdpa").write_text(parameters)
        files = ["-ds", _PROBLEM, "-o", _ANSWER, "-p", "param.sdpa"]
        return ["sdpa", *files, "-numThreads", str(job.threads)]

    def read(self, path: Path, job: Job, status: int) -> Solution:
        return read_sdpa(self.reduced, job.side, path)


def _run(command: list[str], folder: Path, job: Job) -> int | None:
    """The program's exit status, or None if time ran out."""
    threads = dict.fromkeys(("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS"), str(job.threads))
    quiet = subprocess.DEVNULL
    with subprocess.Popen(
        command, cwd=folder, env=os.environ | threads, stdin=quiet, stdout=quiet, stderr=quiet
    ) as process:
        while job.clock.remaining():
            with suppress(subprocess.TimeoutExpired):
                return process.wait(0.02)
        process.kill()
    return None
