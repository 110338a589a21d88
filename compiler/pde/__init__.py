"""The checked PDE problem: names resolved, expressions expanded to exact polynomials."""
