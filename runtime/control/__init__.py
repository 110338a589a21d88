"""Feedback laws from a solved relaxation, chosen by how they do in a closed loop."""
