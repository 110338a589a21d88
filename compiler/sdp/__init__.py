"""The moment SDP of one degree."""
