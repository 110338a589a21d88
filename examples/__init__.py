"""The example problems, installed with pdec so that `pdec example` can hand them out."""
