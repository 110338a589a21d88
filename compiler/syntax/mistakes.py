"""Explains why the parser refused a token."""

from pdec.compiler.errors import PdecError
from pdec.compiler.syntax.tokens import Token


def explain(tokens: list[Token], index: int, expected: set[str]) -> PdecError:
    return PdecError(f"unexpected `{tokens[index].text}`", tokens[index].span)
