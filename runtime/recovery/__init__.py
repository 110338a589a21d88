"""An estimate of the solution itself, from the moments at which a bound is reached."""
