"""Builds the LALR parser from pde.lark."""

from collections.abc import Iterator
from functools import cache
from pathlib import Path
from typing import Any

from lark import Lark, Token
from lark.lexer import Lexer


class _NoLexer(Lexer):
    """Tokens are fed to the parser one by one, so Lark need not compile a lexer of its own."""

    def __init__(self, configuration: Any) -> None:
        pass

    def lex(self, *arguments: Any) -> Iterator[Token]:
        return iter(())


@cache
def load_parser() -> Lark:
    """The parser, with the start symbols `program` and `formula`."""
    text = Path(__file__).with_name("pde.lark").read_text(encoding="utf-8")
    return Lark(text, parser="lalr", lexer=_NoLexer, start=["program", "formula"])
