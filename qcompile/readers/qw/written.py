"""Where each operation stands as it was written: for --noise, and for depth and duration."""

from __future__ import annotations

from dataclasses import replace
from typing import assert_never

from qcompile.language.channels import noise_site
from qcompile.language.effects import rewritten
from qcompile.language.expressions import variables_of
from qcompile.language.operations import TEST, gate_mark
from qcompile.language.tree import (
    Apply,
    Assign,
    Block,
    Choose,
    Coin,
    If,
    Mark,
    Measure,
    Noise,
    Reset,
    Sample,
    Skip,
    Statement,
    Tick,
    Uniform,
    While,
)


def with_sites(statements: list[Statement]) -> list[Statement]:
    """What one written statement stands for, with the places where --noise may add channels."""
    result: list[Statement] = []
    for statement in statements:
        match statement:
            case Measure(target, qubit, span):
                result += noise_site("measure", [qubit], span), statement
                result.append(noise_site("readout", [qubit], span, bit=target))
            case Reset(qubit, span):
                result += statement, noise_site("reset", [qubit], span)
            case Apply(name=str(name)):
                result += statement, noise_site(name, statement.qubits, statement.span)
            case Apply():  # With no name, it is part of the reset before it.
                result.insert(-1, statement)
            case (
                Skip()
                | Assign()
                | Noise()
                | Uniform()
                | Coin()
                | Sample()
                | Tick()
                | Mark()
                | If()
                | While()
                | Choose()
            ):
                result.append(statement)
            case _:
                assert_never(statement)
    return result


def with_operations(body: Block) -> Block:
    """An `if` on constants is no test at run time, and neither is the loop that `geo` stands for."""

    def marked(own: Statement) -> Block:
        test = TEST.at(own.span)
        match own:
            case Measure(target, qubit, span):
                return gate_mark("measure", [qubit], span, target), own
            case Reset(qubit, span):
                return gate_mark("reset", [qubit], span), own
            case Apply(name=str(name)):
                return gate_mark(name, own.qubits, own.span), own
            case If(guard) if variables_of(guard):
                return test, own, test
            case While(_, (_, Coin() as toss), span) if toss.span == span:
                return (own,)
            case While(_, rounds):
                return test, replace(own, body=(*rounds, test))
            case Choose():
                return test, own, test
            case (
                Skip() | Assign() | Apply() | Noise() | Uniform() | Coin() | Sample() | Tick() | Mark() | If()
            ):
                return (own,)
            case _:
                assert_never(own)

    return rewritten(body, marked)
