"""Bounds and controllers for nonlinear PDEs, by moment relaxations."""
