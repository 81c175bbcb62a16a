"""Places in source text, and the one error type for bad input."""

from __future__ import annotations

from dataclasses import dataclass, field

from qcompile.language.records import record


@dataclass(frozen=True, slots=True)
class Span:
    """A place in a file, or in an option such as `--post`. Lines and columns count from 1."""

    name: str
    line: int
    column: int
    length: int = 1
    source_line: str = field(default="", repr=False)
    # The procedures and user's gates that a statement was inlined from, outermost first.
    within: tuple[str, ...] = field(default=(), repr=False, compare=False)

    def __str__(self) -> str:
        return f"{self.name}:{self.line}:{self.column}"


def render(severity: str, message: str, span: Span | None, hint: str | None) -> str:
    lines = [f"{span}: {severity}: {message}" if span else f"{severity}: {message}"]
    if span and span.source_line:
        start = max(0, span.column - 61)
        shown = "".join(c if c.isprintable() else " " for c in span.source_line[start : start + 120])
        offset = span.column - 1 - start
        lines += ["  " + shown.rstrip(), "  " + " " * offset + "^" * max(1, min(span.length, 120 - offset))]
    if hint:
        lines.append(f"hint: {hint}")
    return "\n".join(lines)


class InputError(Exception):
    """Input that qcompile cannot read or analyse: where, why, and what to do next."""

    def __init__(self, message: str, span: Span | None = None, hint: str | None = None) -> None:
        super().__init__(message, span, hint)
        self.message = message
        self.span = span
        self.hint = hint

    def __str__(self) -> str:
        return render("error", self.message, self.span, self.hint)


@record
class Notice:
    """A warning: the input was read, but perhaps not as its author meant."""

    message: str
    span: Span | None = None
    hint: str | None = None

    def __str__(self) -> str:
        return render("warning", self.message, self.span, self.hint)
