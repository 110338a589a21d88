"""Exact numbers, polynomials and known data: the values that every symbolic stage holds."""
