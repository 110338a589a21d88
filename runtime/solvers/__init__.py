"""Solvers for moment SDPs behind one interface, and the judge of their answers."""

from pdec.runtime.solvers.interface import Progress, Settings, SolverInfo

__all__ = ["Progress", "Settings", "SolverInfo"]
