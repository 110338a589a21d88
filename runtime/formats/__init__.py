"""Files for other solvers, stored problems, and the way back from their solutions."""
