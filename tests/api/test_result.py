from pathlib import Path

import numpy as np
import pytest

import pdec

FIXTURE = Path(__file__).parents[1] / "fixtures" / "result_v1.msgpack"
# The solution is y = x^2 + 3, which is even about no point of the interval.
PARABOLA = """
space x in [1, 2]
unknown y in [3, 8]
equation y_x = 2*x
on x = 1: y = 4
bound integral(x*y)
"""


@pytest.fixture(scope="module")
def result():
    return pdec.parse(PARABOLA).solve(6)


@pytest.mark.parametrize("basis", ["chebyshev", "monomial"])
def test_means_are_in_the_users_units(basis):
    moments = pdec.parse(PARABOLA).with_options(basis=basis).solve(6).moments("upper")
    assert moments.variables == ("x", "y")
    assert moments.mean() == pytest.approx(1)
    assert moments.mean(x=2) == pytest.approx(7 / 3)
    assert moments.mean(x=1, y=1) == pytest.approx(33 / 4, rel=1e-5)
    x, weights = np.polynomial.legendre.leggauss(8)
    x = 1.5 + x / 2
    for (a, b), mean in zip(moments.exponents[:6], moments.means, strict=False):
        assert mean == pytest.approx(weights @ (x**a * (x**2 + 3) ** b) / 2, rel=1e-4)


def test_values_are_as_documented(result):
    moments = result.moments()
    row = moments.exponents.tolist().index([0, 1])
    scaled = (16 / 3 - moments.centres[1]) / moments.radii[1]
    assert moments.values[row] / moments.values[0] == pytest.approx(scaled, abs=1e-6)


def test_means_survive_a_symmetry():
    moments = pdec.example("heat").solve(4).moments()
    assert moments.mean(x=1) == pytest.approx(1 / 2)
    assert moments.mean(x=3) == pytest.approx(1 / 4)


@pytest.mark.parametrize("powers", [{"z": 1}, {"x": 7}, {"x": -1}, {"x": 0.5}])
def test_a_moment_that_is_not_there_is_refused(result, powers):
    with pytest.raises(pdec.PdecError):
        result.moments().mean(**powers)


def test_no_bound_means_no_moments(tmp_path):
    result = pdec.parse(PARABOLA.replace("[3, 8]", "[3, 5]")).solve(4)
    assert (result.status, result.found, result.gap) == ("infeasible", False, None)
    with pytest.raises(pdec.PdecError, match="no bound"):
        result.moments()
    result.save(tmp_path / "result")
    assert pdec.load_result(tmp_path / "result").explanation == result.explanation != ""


def test_a_result_comes_back_from_its_file(result, tmp_path):
    result.save(tmp_path / "result.msgpack")
    loaded = pdec.load_result(tmp_path / "result.msgpack")
    assert loaded.to_dict() == result.to_dict()
    assert str(loaded) == str(result)
    assert np.array_equal(loaded.moments("upper").values, result.moments("upper").values)


def test_version_1_still_opens():
    loaded = pdec.load_result(FIXTURE)
    assert loaded.lower <= 33 / 4 <= loaded.upper
    assert loaded.moments().mean(x=1) == pytest.approx(1.5)


def test_a_damaged_file_is_an_error(tmp_path):
    whole = FIXTURE.read_bytes()
    for data in (b"", whole[: len(whole) // 2], whole[:-9] + b"x" + whole[-8:]):
        (tmp_path / "result").write_bytes(data)
        with pytest.raises(pdec.PdecError):
            pdec.load_result(tmp_path / "result")


def test_notebooks_get_latex_and_escaped_html(result):
    assert r"y_{x} = 2 x" in pdec.parse(PARABOLA)._repr_latex_()
    html = pdec.parse(PARABOLA + "constraint x*y <= 100").solve(4)._repr_html_()
    assert "&gt;=" in html or "&lt;=" in html
    assert "optimal" in repr(result)
