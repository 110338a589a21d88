"""What the lowering warns of, and what it refuses."""

import pytest
from support.true_solutions import example, lowered

from pdec.compiler import driver
from pdec.compiler.errors import PdecError

SMOOTH, HEAT, DISC = example("burgers_smooth"), example("heat"), example("poisson_disk")


def short(value):
    return "" if "\n" in value else value


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (example("burgers"), "y has no range"),
        (example("burgers"), "breaks at t = 0.5196"),
        (SMOOTH.replace("y*y_x", "diff(y^2, x)"), "breaks at t = 0.2598"),
        (example("riemann_fan").replace("solutions entropy", ""), "discontinuous at t = 0"),
        (SMOOTH.replace("10*(x*(1 - x))^2", "x/2"), "discontinuous at t = 0"),
        (HEAT.replace("on t = 0", "# "), "y has no initial data"),
        (HEAT.replace("y_t", "y_tt"), "y_t has no initial data"),
        (HEAT.replace("sin(pi*x)", "2*sin(pi*x)"), "outside its range [0, 1]"),
        (example("riemann_shock").replace("x = -1/2: y = 1", "x = 1/2: y = 0"), "waves enter"),
    ],
    ids=short,
)
def test_warning(text, words):
    assert any(words in warning for warning in lowered(text).warnings)


LEAVING = """
time t in [0, 5]
space x in [0, 1]
unknown y in [0, 3]
equation y_t + y*y_x = 0
on t = 0: y = 3 - x
bound integral(y)
"""


@pytest.mark.parametrize(
    "text",
    [
        *map(example, ["burgers_smooth", "burgers_entropy", "riemann_fan", "twisted", "dym"]),
        example("taylor_green"),  # a pressure needs no range
        SMOOTH.replace("10*(x*(1 - x))^2", "if x < 1/2 then x else 1 - x"),
        LEAVING,  # the wave leaves before it breaks
        LEAVING.replace("x in [0, 1]", "x in [0, 3]\nregion wall: x <= 1"),
    ],
    ids=short,
)
def test_no_warning(text):
    assert lowered(text).warnings == ()


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (DISC.replace("<= 1", "<= -1"), "test.pde:3"),
        (DISC.replace("rim: y", "x1 = 1: y"), "no area on x1 = 1"),
        (DISC.replace("rim: y", "rim where x1 >= 2: y"), "no area on rim where"),
        (example("twisted").replace("1 - s\n", "s/2\n"), "test.pde:8"),
        (example("forced").replace("sin(pi*x)", "log(x)"), "unbounded or undefined"),
        (HEAT.replace("y in [0, 1]", "y in [0, 1e200]"), "overflow"),
    ],
    ids=short,
)
def test_refusal(text, message):
    with pytest.raises(PdecError, match=message):
        driver.relax(lowered(text), 4, "refused")
