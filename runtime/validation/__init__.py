"""Checks a user's solution, a formula or gridded data, against the statements of a problem.

A `candidate` gives values at points, each with an uncertainty: rounding for a formula, and for a
grid the change from one point to the next. `statements` and `weak` measure how far each statement
is broken, and how far that uncertainty alone could break it. `verdict` gathers the checks.
Nothing here uses the lowering, so a solution that passes is also a check on the bounds.
"""
