"""Many solves at once: the grid of points, who runs them, and the file that keeps the rows."""
