"""Results and problems for people to read: numbers, LaTeX, pictures and the HTML report."""
