"""Proofs of bounds. `trusted` checks one; the modules beside it find and store one, and may err."""
