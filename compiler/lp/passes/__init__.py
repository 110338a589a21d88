"""Reductions of the measure LP, one module a pass."""
