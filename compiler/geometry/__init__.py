"""Integrals and ranges of known data over the domain and its boundary pieces."""
