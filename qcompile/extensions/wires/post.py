"""The post of a program with wires: what it reads of the bits becomes Z on further wires."""

from __future__ import annotations

from fractions import Fraction
from functools import reduce

from qcompile.budget import TooLarge
from qcompile.extensions.wires import functions as fn
from qcompile.extensions.wires.steps import Evaluate
from qcompile.extensions.wires.writer import Writer
from qcompile.kernel.algebra import pauli
from qcompile.kernel.algebra.numbers import ONE
from qcompile.kernel.model.expectation import Expectation, Moment, add_term, strings_of
from qcompile.kernel.model.problem import Context
from qcompile.language import formulas as f


def wired_post(post: f.Formula, out: Writer, context: Context) -> Expectation:
    """Adds the steps that it needs to the end of `out`."""
    readings: list[Evaluate] = []

    def rewritten(formula: f.Formula) -> f.Formula:
        match formula:
            case f.Sum(terms):
                return f.Sum(tuple(map(rewritten, terms)))
            case f.Exponential(_, exponent):
                out.in_store(exponent)
            case f.Product() | f.Power() | f.Classical() if not f.is_constant(formula):
                return f.Product(tuple(joined(_factors(formula))))
        return formula

    def joined(factors: list[f.Formula]) -> list[f.Formula]:
        """Those that the wires decide become one, or else a product of projectors would be multiplied out."""
        others: list[f.Formula] = []
        functions = [fn.constant(1)]
        for factor in factors:
            if not isinstance(factor, f.Classical):
                others.append(rewritten(factor))
            elif (function := out.value_of(factor.expr)) is None:
                others.append(f.Classical(out.in_store(factor.expr)))
            else:
                functions.append(function)
        whole = reduce(fn.product, functions)
        if (known := fn.constant_of(whole)) is not None:
            return [*others, f.Number(Fraction(known))]
        readings.append(Evaluate(next(out.wires), whole, scale := sum(map(abs, whole.values()))))
        return [*others, f.Number(Fraction(scale)), f.PauliMean(((readings[-1].wire, "Z"),))]

    lowered = context.lower(rewritten(post))
    out.steps += readings
    return _linear(lowered, len(context.program.qubits))


def _factors(formula: f.Formula) -> list[f.Formula]:
    match formula:
        case f.Product(factors):
            return [inner for factor in factors for inner in _factors(factor)]
        case f.Power(base, exponent) if not f.is_constant(base):
            return _factors(base) * exponent
    return [formula]


def _linear(post: Expectation, qubits: int) -> Expectation:
    """A wire has a definite value, so a product of means is the mean of the product."""
    result: Expectation = {}
    for tag, operator in post.items():
        for key, value in operator.items():
            strings = strings_of(key)
            if isinstance(key, Moment) and sum(pauli.support([s])[0] < qubits for s in strings) > 1:
                raise TooLarge("the post is not linear in the state")
            add_term(result, tag, {sum(strings): ONE}, value)
    return result
