"""Problems with known solutions for the simulator. A semicolon separates two lines."""

from math import e, exp, log, pi, sin, sinh, sqrt

from pdec.compiler.pde.check import check
from pdec.compiler.syntax.parser import parse
from pdec.compiler.syntax.source import Source

LINE = "time t in [0, 1]; space x in [0, 1]; "
SQUARE = "time t in [0, 1/4]; space x in [0, 1], s in [0, 1]; "
RIEMANN = "time t in [0, 1]; space x in [-4, 4]; solutions entropy; "


def lines(text):
    return text.replace("; ", "\n") + "\n"


def checked(text):
    return check(parse(Source("case.pde", lines(text))))


SMOOTH = {
    "oscillator": (
        "time t in [0, 2]; unknown y; equation y_tt = -y; on t = 0: y = 0; on t = 0: y_t = 1; "
        "bound integral(y_t) + 2*integral(y on t = 2) + 1",
        3 * sin(2) + 1,
    ),
    "coupled time derivatives": (
        "time t in [0, 1]; unknown a, b; equation a_t + b_t = a + b; "
        "equation (1 + t)*(a_t - b_t) = 1; on t = 0: a + b = 1; on t = 0: a = b; "
        "bound integral(a on t = 1)",
        (e + log(2)) / 2,
    ),
    "state before the time derivative": (
        "time t in [0, 1]; unknown y; equation y*y_t = 1; on t = 0: y = 1; "
        "bound integral(y on t = 1)",
        sqrt(3),
    ),
    "string": (
        LINE + "unknown u; equation u_tt = u_xx; on t = 0: u = sin(pi*x); on t = 0: u_t = 0; "
        "on boundary: u = 0; bound integral(u_t^2 + u_x^2)",
        pi**2 / 2,
    ),
    "absorbing end": (
        LINE + "unknown u; equation u_tt = u_xx; on t = 0: u = sin(x); on t = 0: u_t = -cos(x); "
        "on x = 0: u = -sin(t); on x = 1: u_t + u_x = 0; bound integral(u^2)",
        1 / 2 - sin(1) ** 2 / 2,
    ),
    "robin and neumann": (
        LINE + "unknown y; equation y_t = y_xx; on t = 0: y = exp(x); on x = 0: dn(y) = -exp(t); "
        "on x = 1: y_x + y = 2*exp(t + 1); bound integral(y on x = 1) + integral(dn(y) on x = 0)",
        (e - 1) ** 2,
    ),
    "radiation": (
        LINE + "unknown y; equation y_t = y_xx; on t = 0: y = exp(x); on x = 0: y = exp(t); "
        "on x = 1: y_x + y^2 = exp(t + 1) + exp(2*t + 2); bound integral(y)",
        (e - 1) ** 2,
    ),
    "forcing": (
        LINE + "unknown y; equation y_t = y_xx + (1 + t)*sin(x); on t = 0: y = 0; "
        "on boundary: y = t*sin(x); bound integral(y*cos(x))",
        sin(1) ** 2 / 4,
    ),
    "reaction-diffusion": (
        LINE + "unknown a, b; equation a_t = a_xx/40 - b; equation b_t = b_xx/40 + a; periodic x; "
        "on t = 0: a = cos(2*pi*x); on t = 0: b = 0; bound integral(a^2 + b^2 on t = 1)",
        exp(-(pi**2) / 5) / 2,
    ),
    "explicit unknown": (
        LINE + "unknown y, q; equation q = -y_x/10; equation y_t + q_x = 0; "
        "on t = 0: y = cos(pi*x); on boundary: q = 0; bound integral(y^2 on t = 1)",
        exp(-(pi**2) / 5) / 2,
    ),
    "inflow and outflow": (
        LINE + "unknown y; equation y_t + (1 + x)*y_x = 0; on t = 0: y = 1 + x; "
        "on x = 0: y = exp(-t); bound integral(y) + integral(y on x = 1)",
        3.5 * (1 - 1 / e),
    ),
    "pipe": (
        LINE + "unknown y; equation y_t = y_xx + y_x/x; on t = 0: y = x^2; on x = 0: y_x = 0; "
        "on x = 1: y = 1 + 4*t; bound integral(x*y)",
        5 / 4,
    ),
    "fourth order": (
        LINE + "unknown y; equation y_t = -y_xxxx/100; on t = 0: y = sin(pi*x); "
        "on boundary: y = 0; on boundary: y_xx = 0; bound integral(y on t = 1)",
        2 / pi * exp(-(pi**4) / 100),
    ),
    "dispersion": (
        LINE + "unknown y; equation y_t + y_xxx = 0; on t = 0: y = exp(x); "
        "on boundary: y = exp(x - t); on x = 1: y_x = exp(1 - t); bound integral(y)",
        4 * sinh(1 / 2) ** 2,
    ),
    "plate": (
        SQUARE + "unknown y; equation y_t = laplacian(y)/10; on t = 0: y = sin(pi*x)*cos(pi*s); "
        "on x = 0: y = 0; on x = 1: y = 0; on s = 0: dn(y) = 0; on s = 1: dn(y) = 0; "
        "bound integral(y^2 on t = 1/4)",
        exp(-(pi**2) / 10) / 4,
    ),
    "parts of a face": (
        SQUARE + "unknown y; let f = exp(x + s + 3*t); equation y_t = laplacian(y) + y_xs; "
        "on t = 0: y = f; on x = 0: y = f; on s = 0: y = f; on s = 1: y = f; "
        "on x = 1 where s <= 1/2: y = f; on x = 1 where s >= 1/2: dn(y) = f; "
        "bound integral(y on x = 1 where s >= 1/2)",
        e * (e - sqrt(e)) * (exp(3 / 4) - 1) / 3,
    ),
    "acoustics": (
        SQUARE + "unknown p, a, b; equation p_t + a_x + b_s = 0; equation a_t + p_x = 0; "
        "equation b_t + p_s = 0; on t = 0: p = cos(pi*x)*cos(pi*s); on t = 0: a = 0; "
        "on t = 0: b = 0; on x = 0: a = 0; on x = 1: a = 0; on s = 0: b = 0; on s = 1: b = 0; "
        "bound integral(a^2 + b^2 on t = 1/4)",
        sin(pi * sqrt(2) / 4) ** 2 / 4,
    ),
}

ROUGH = {
    # A shock from 1 to -1/2 at speed 3/4, and then a fan to -1 at speed 3.
    "cubic flux": (
        RIEMANN + "unknown y in [-1, 1]; equation y_t + 3*y^2*y_x = 0; "
        "on t = 0: y = if x < 0 then 1 else -1; on x = -4: y = 1; bound integral(y^2 on t = 1)",
        4.75 + (9 - 9 / 16) / 6 + 1,
    ),
    # Two shocks at speeds -+sqrt(7), with the state w = 2, v = 0 between them.
    "p-system": (
        RIEMANN.replace("solutions entropy; ", "") + "unknown w, v; equation w_t = v_x; "
        "equation v_t = 3*w^2*w_x; on t = 0: w = 1; "
        "on t = 0: v = if x < 0 then -sqrt(7) else sqrt(7); on x = -4: v = -sqrt(7); "
        "on x = 4: v = sqrt(7); bound integral(w^2 on t = 1)",
        8 + 6 * sqrt(7),
    ),
    # Barenblatt's solution t^(-1/3) max(0, 1 - x^2 t^(-2/3) / 12).
    "porous medium": (
        "time t in [1, 8]; space x in [-8, 8]; unknown y; equation y_t = diff(y^2, x, 2); "
        "on t = 1: y = max(0, 1 - x^2/12); on boundary: y = 0; bound integral(y^2 on t = 8)",
        8 / 15 * sqrt(12),
    ),
}
