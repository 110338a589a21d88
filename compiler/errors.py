"""The errors that bad input raises. Anything else that escapes is a defect of pdec."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Span:
    """A stretch of one source line. It carries the line, so any stage can show an excerpt."""

    file: str
    line: int
    column: int  # from 1
    width: int
    text: str  # the whole line

    def __str__(self) -> str:
        return f"{self.file}:{self.line}:{self.column}"


class PdecError(Exception):
    """Bad input: what is wrong, where if it is in a file, and what to do about it."""

    def __init__(self, message: str, span: Span | None = None, hint: str | None = None) -> None:
        super().__init__(message, span, hint)
        self.message = message
        self.span = span
        self.hint = hint

    def __str__(self) -> str:
        lines = [f"error: {self.message}"]
        if span := self.span:
            caret = " " * (span.column - 1) + "^" * max(1, span.width)
            lines = [f"{span}: {lines[0]}", f"    {span.text}", f"    {caret}"]
        if self.hint:
            lines.append(f"hint: {self.hint}")
        return "\n".join(lines)


class InvalidIR(Exception):
    """A verifier found an IR that breaks its own rules."""


def require(condition: object, message: str) -> None:
    """The verifiers' assertion; unlike `assert`, it survives `python -O`."""
    if not condition:
        raise InvalidIR(message)
