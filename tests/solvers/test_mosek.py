"""The MOSEK adapter without a licence: up to `optimize`, and from a stored solution onward."""

from dataclasses import replace

import pytest
from support.peers import solve_task
from support.small_sdps import random_problem

from pdec.compiler.errors import PdecError
from pdec.runtime.solvers import Settings, registry, solve

mosek = pytest.importorskip("mosek")


@pytest.fixture
def licence_assumed(monkeypatch):
    entry = replace(registry._ENTRIES["mosek"], problem=lambda: None)
    monkeypatch.setitem(registry._ENTRIES, "mosek", entry)


def test_no_licence_is_a_clear_error(monkeypatch, tmp_path):
    monkeypatch.delenv("MOSEKLM_LICENSE_FILE", raising=False)
    for name in ("HOME", "USERPROFILE"):
        monkeypatch.setenv(name, str(tmp_path))
    with pytest.raises(PdecError, match="no MOSEK licence was found"):
        solve(random_problem(0, "feasible")[0], Settings("mosek"))


@pytest.mark.usefixtures("licence_assumed")
def test_a_licence_that_mosek_refuses_is_a_clear_error(monkeypatch):
    def refuse(_):
        raise mosek.Error(mosek.rescode.err_license_expired, "The license has expired.")

    monkeypatch.setattr(mosek.Task, "optimize", refuse)
    with pytest.raises(PdecError, match=r"(?s)has expired.*mosek\.lic"):
        solve(random_problem(0, "feasible")[0], Settings("mosek"))


@pytest.mark.usefixtures("licence_assumed")
@pytest.mark.parametrize("kind", ["feasible", "infeasible", "unbounded"])
def test_a_stored_solution_is_judged_like_any_other(monkeypatch, tmp_path, kind):
    def load_stored(task):
        assert task.getdouparam(mosek.dparam.intpnt_co_tol_rel_gap) == 2e-8
        assert task.getintparam(mosek.iparam.num_threads) == 1
        solve_task(task, tmp_path / "stored.jsol")

    monkeypatch.setattr(mosek.Task, "optimize", load_stored)
    sdp, _ = random_problem(1, kind)
    ours, theirs = solve(sdp), solve(sdp, Settings("mosek", 2e-8, threads=1))
    assert (theirs.status, theirs.solver) == (ours.status, "mosek")
    assert (theirs.lower, theirs.upper) == pytest.approx((ours.lower, ours.upper), abs=1e-5)
