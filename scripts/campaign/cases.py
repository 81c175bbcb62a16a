"""A program with a question about it, in a form that can be rewritten and shrunk."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace


@dataclass(frozen=True, slots=True)
class If:
    guard: str
    then: Block
    otherwise: Block = ()


@dataclass(frozen=True, slots=True)
class While:
    guard: str
    body: Block
    invariant: str | None = None


# A simple statement is its text, with no semicolon.
Statement = str | If | While
Block = tuple[Statement, ...]


@dataclass(frozen=True, slots=True)
class Term:
    """A summand of a post, or one name of a cost."""

    text: str
    signed: bool = False


@dataclass(frozen=True, slots=True)
class Case:
    seed: int
    family: str
    language: str  # The file's suffix: qw, qasm or stim
    qubits: tuple[str, ...]
    declarations: tuple[str, ...]
    body: Block
    is_cost: bool
    terms: tuple[Term, ...]
    inputs: tuple[str, ...]  # Where answers are compared, spelt as for --at, parameters included
    fixed: bool  # Whether the question is about the first input alone
    probes: tuple[str, ...]  # Expectations that perturb a claim
    finite: bool  # Whether the classical states are finitely many
    given: str | None = None
    reading: tuple[tuple[str, str | float], ...] = ()  # Options such as `noise` and `precision`

    @property
    def qasm(self) -> bool:
        return self.language == "qasm"

    @property
    def text(self) -> str:
        if self.language == "stim":
            return "".join(f"{line}\n" for line in self.body)
        head = ["OPENQASM 3", 'include "stdgates.inc"'] if self.qasm else []
        head += [*(f"qubit {name}" for name in self.qubits), *self.declarations]
        return "".join(f"{line}\n" for line in lines_of((*head, *self.body), self.qasm))

    @property
    def quantity(self) -> dict[str, str]:
        texts = [term.text for term in self.terms]
        if self.is_cost:
            return {"cost": ",".join(texts)}
        return {"post": " + ".join(texts)} | ({"given": self.given} if self.given else {})

    @property
    def signed(self) -> bool:
        return any(term.signed for term in self.terms)

    @property
    def at(self) -> str | None:
        return self.inputs[0] if self.fixed else None

    def only_at(self, at: str) -> Case:
        return replace(self, inputs=(at,), fixed=True)

    def with_text(self, text: str) -> Case:
        """The same question about another `.qw` program."""
        return replace(self, qubits=(), declarations=(), body=(f"{text}skip",))


def lines_of(block: Block, qasm: bool) -> Iterator[str]:
    def inner(body: Block) -> Iterator[str]:
        return (f"  {line}" for line in lines_of(body, qasm))

    for statement in block:
        match statement:
            case If(guard, then, otherwise):
                yield f"if ({guard}) {{" if qasm else f"if {guard} {{"
                yield from inner(then)
                yield from ("} else {", *inner(otherwise)) if otherwise else ()
                yield "}"
            case While(guard, body, invariant):
                note = f" invariant {invariant}" if invariant else ""
                yield f"while ({guard}) {{" if qasm else f"while {guard}{note} {{"
                yield from inner(body)
                yield "}"
            case _:
                yield statement if statement.endswith("}") else f"{statement};"


def rewrites(block: Block, rewrite: Callable[[Statement], Iterator[Block]]) -> Iterator[Block]:
    """Every block that results from rewriting one statement, outermost first."""
    for index, statement in enumerate(block):
        for new in rewrite(statement):
            yield (*block[:index], *new, *block[index + 1 :])
    for index, statement in enumerate(block):
        for changed in _rewrites_inside(statement, rewrite):
            yield (*block[:index], changed, *block[index + 1 :])


def _rewrites_inside(
    statement: Statement, rewrite: Callable[[Statement], Iterator[Block]]
) -> Iterator[Statement]:
    match statement:
        case If(guard, then, otherwise):
            yield from (If(guard, new, otherwise) for new in rewrites(then, rewrite))
            yield from (If(guard, then, new) for new in rewrites(otherwise, rewrite))
        case While(guard, body, invariant):
            yield from (While(guard, new, invariant) for new in rewrites(body, rewrite))
