"""Changes to a program whose effect on the answer is known. None means that one does not apply."""

from __future__ import annotations

import re
from collections.abc import Iterator
from dataclasses import replace
from random import Random

from scripts.campaign.cases import Block, Case, If, Statement, While, lines_of, rewrites
from scripts.campaign.generator import BITS, COUNTERS, QUBITS

# Some sort in another order than the old names, and some mean something in SMT-LIB.
_NAMES = ("zeta", "assert", "ite", "Real", "k_0", "B", "distinct", "w9", "θ")
_INVERSES = (("H", "H"), ("T", "Tdg"), ("S", "Sdg"), ("RY(pi/3)", "RY(-pi/3)"), ("CX", "CX"), ("CH", "CH"))


def renamed(case: Case, random: Random) -> Case:
    old = (*QUBITS[:3], *BITS, *COUNTERS)
    names = dict(zip(old, random.sample(_NAMES, len(old)), strict=True))

    def text(given: str) -> str:
        return re.sub(r"\w+", lambda word: names.get(word[0], word[0]), given)

    def block(given: Block) -> Block:
        return tuple(map(statement, given))

    def statement(given: Statement) -> Statement:
        match given:
            case If(guard, then, otherwise):
                return If(text(guard), block(then), block(otherwise))
            case While(guard, body):
                return While(text(guard), block(body))
        return text(given)

    return replace(
        case,
        qubits=tuple(map(text, case.qubits)),
        declarations=tuple(map(text, case.declarations)),
        body=block(case.body),
        terms=tuple(replace(term, text=text(term.text)) for term in case.terms),
        inputs=tuple(map(text, case.inputs)),
        given=case.given and text(case.given),
    )


def reordered(case: Case, random: Random) -> Case | None:
    if len(case.qubits) < 2 or any("rho" in term.text for term in case.terms):
        return None
    cut = random.randrange(1, len(case.qubits))
    return replace(case, qubits=case.qubits[cut:] + case.qubits[:cut])


def with_inverse_pair(case: Case, random: Random) -> Case | None:
    if "noise" in dict(case.reading):
        return None
    gates = random.choice([pair for pair in _INVERSES if len(case.qubits) > 1 or pair[0][0] != "C"])
    operands = ", ".join(random.sample(case.qubits, 2 if gates[0][0] == "C" else 1))
    pair = [f"{gate.lower()} {operands}" if case.qasm else f"{operands} *= {gate}" for gate in gates]
    return _inserted(case, tuple(pair), random)


def _inserted(case: Case, new: Block, random: Random) -> Case:
    bodies = [(*case.body, *new), *rewrites(case.body, lambda statement: iter([(*new, statement)]))]
    return replace(case, body=random.choice(bodies))


def with_procedure(case: Case, random: Random) -> Case | None:
    """A statement moves into a procedure, called by another. Their parameters shuffle the global names."""
    variables = re.findall(r"^(?:bool|nat|int) (\w+)$", "\n".join(case.declarations), re.MULTILINE)
    names, chosen = [*case.qubits, *variables], []
    inner, outer = (random.sample(names, len(names)) for _ in range(2))
    formal = dict(zip(names, inner, strict=True))

    def called(statement: Statement) -> Iterator[Block]:
        chosen.append(statement)
        yield (f"outer({', '.join(names)})",)

    bodies = list(zip(rewrites(case.body, called), chosen, strict=False))
    if case.language != "qw" or not bodies:
        return None
    body, moved = random.choice(bodies)
    text = re.sub(
        r"\w+", lambda word: formal.get(word[0], word[0]), "\n".join(lines_of((moved,), qasm=False))
    )
    procedures = (
        f"proc inner({', '.join(inner)}) {{\n{text}\n}}",
        f"proc outer({', '.join(outer)}) {{ inner({', '.join(outer)}); }}",
    )
    return replace(case, declarations=(*case.declarations, *procedures), body=body)


def unrolled(case: Case, random: Random) -> Case | None:
    def unroll(loop: Statement) -> Iterator[Block]:
        if isinstance(loop, While):
            yield (While(loop.guard, (*loop.body, If(loop.guard, loop.body))),)
            if not re.search("break|continue", str(loop)):
                yield (If(loop.guard, (*loop.body, loop)),)

    bodies = list(rewrites(case.body, unroll))
    return replace(case, body=random.choice(bodies)) if bodies else None
