"""A query as the user typed it, and as the compiler reads it."""

from __future__ import annotations

from dataclasses import fields, replace
from fractions import Fraction
from functools import cached_property

from qcompile.extension_table import extension
from qcompile.kernel.model.concrete import INTEGER_ONLY
from qcompile.kernel.model.expectation import Expectation
from qcompile.kernel.model.flow import Flow
from qcompile.kernel.model.problem import (
    Context,
    Enclosure,
    Inputs,
    Problem,
    TreePass,
    input_formulas,
    located,
)
from qcompile.language import formulas as f
from qcompile.language.diagnostics import InputError, Span
from qcompile.language.expressions import Expr, Operation, subexpressions
from qcompile.language.limits import Limits
from qcompile.language.query import Claim, Cost, Post, Quantity, Relation
from qcompile.language.records import record
from qcompile.language.tree import Program
from qcompile.readers.options import (
    WRITTEN_COSTS,
    parse_claim,
    parse_cost,
    parse_expectation,
    parse_guard,
    parse_input,
    split_parameters,
)
from qcompile.readers.sources import read_program


@record
class Query:
    post: str | None = None
    cost: str | None = None
    at: str | None = None
    claim: str | None = None
    finite: bool = False
    ast: bool = False
    past: bool = False
    given: str | None = None
    choices: str | None = None  # min or max
    passes: tuple[TreePass, ...] = ()  # The query's text speaks of the program that these make.

    @property
    def options(self) -> dict[str, str | bool]:
        values = {own.name: getattr(self, own.name) for own in fields(self)}
        return {name: value for name, value in values.items() if isinstance(value, str) or value is True}

    @property
    def goals(self) -> int:
        return sum([self.claim is not None, self.finite, self.ast, self.past])


def _whole(option: str, text: str | None) -> Span:
    return Span(option, 1, 1, len(text or ""), text or "")


def _is_no_polynomial(quantity: Quantity) -> bool:
    nodes = f.subformulas(quantity.formula) if isinstance(quantity, Post) else []
    parts = [node.expr for node in nodes if isinstance(node, f.Classical)]
    parts += [node.exponent for node in nodes if isinstance(node, f.Exponential)]
    inner = (node for part in parts for node in subexpressions(part))
    return any(isinstance(node, Operation) and node.op in INTEGER_ONLY for node in inner)


class Question:
    """Termination is asked as "the mean of 1 is at least 1", and its positive form as "steps is finite".

    `passes` lead from the program as it was `read` to `problem`. The query's own define what is `asked`.
    `condition` is what their way back needs beside: with `--given`, the chance of the guard.
    """

    def __init__(self, program: Program, query: Query, limits: Limits) -> None:
        if query.goals > 1:
            raise InputError("give only one of --claim, --finite, --ast and --past")
        self.stated = program.source, query  # What a certificate stores: before --at fixes any parameter
        settings, rest = split_parameters(query.at, program, limits) if query.at else ({}, "")
        if settings:
            source = replace(program.source, settings={**program.source.settings, **settings})
            program, query = read_program(source, limits), replace(query, at=rest or None)
        at = None if query.at is None else parse_input(query.at, program, limits)
        self.query = replace(query, at=rest.strip() or None) if settings else query
        self.fixed_by_at = [f"{name}={value}" for name, value in settings.items()]
        if at and at.groups and program.inputs is not None:
            program = read_program(replace(program.source, from_zeros=False), limits)
        counting: list[TreePass] = []
        costs = set() if query.cost is None else parse_cost(query.cost, program).weights.keys()
        if program.source.marks or not costs.isdisjoint(WRITTEN_COSTS):
            program, counting = extension("written")(program, costs, limits)
        self.read = program
        for step in (*counting, *query.passes):
            program = step.program(program)
        self.program = program
        self.limits = limits
        self.asked = quantity = self._quantity()
        for step in query.passes:
            self.asked = step.quantity(self.asked)
        self.guard = self._guard()
        self.claim = Claim(Relation.GE, f.ONE) if query.ast else None
        if query.claim is not None:
            self.claim = parse_claim(query.claim, program, limits)
        written = [part.formula for part in (self.asked, self.claim) if isinstance(part, Post | Claim)]
        self.passes = [*counting, *query.passes]
        self.passes += [] if self.guard is None else [extension("given")(self.guard)]
        asked = self._rewritten(quantity)
        if any(map(_is_no_polynomial, asked)):
            self.passes.append(extension("remainders").needed_by(program, asked))
            self.program = program = self.passes[-1].program(program)
            asked = self._rewritten(quantity)
        quantity, *premises = asked
        self.context = Context(program, [*written, *input_formulas(at)], limits)
        with located(_whole("--at", query.at) if at else Span(program.source.name, 1, 1)):
            inputs = Inputs(self.context, at)
        self.condition = Problem(self.context, premises[0], inputs) if premises else None
        self.problem = Problem(self.context, quantity, inputs)
        if self.context.has_choice or query.choices is not None:
            extension("choices")(self)
        for option, text, part in (("--post", query.post, quantity), ("--claim", query.claim, self.claim)):
            if isinstance(part, Post | Claim):
                with located(_whole(option, text)):
                    self.context.validate(part.formula)

    @cached_property
    def flow(self) -> Flow:
        return Flow(self.problem)

    def carried_back(self, bounds: Enclosure, premise: Enclosure | None) -> Enclosure:
        """From bounds on `problem` and on `condition` to bounds on what was asked."""
        for step in reversed(self.passes):
            bounds = step.back_given(bounds, premise, self.problem)
        return bounds

    def _rewritten(self, quantity: Quantity) -> list[Quantity]:
        """After the passes, and with the premise of one of them."""
        asked = [quantity]
        for step in self.passes:
            asked = [*map(step.quantity, asked), *filter(None, [step.premise()])]
        if len(asked) > 2:
            raise InputError("only one pass may need a second quantity")
        return asked

    def _guard(self) -> Expr | None:
        if self.query.given is None:
            return None
        if self.query.post is None:
            raise InputError("--given needs --post", hint="count the cost in a variable, and ask for that")
        return parse_guard(self.query.given, self.program, limits=self.limits)

    def _quantity(self) -> Quantity:
        query = self.query
        given = [text for text in (query.post, query.cost) if text is not None]
        if query.ast or query.past:
            if given:
                raise InputError("--ast and --past take no quantity", hint="drop --post or --cost")
            return Post(f.ONE) if query.ast else Cost({"steps": Fraction(1)})
        if len(given) != 1:
            raise InputError(
                "give one quantity: --post or --cost", hint='for example --cost steps, or --post "n"'
            )
        if query.post is not None:
            return Post(parse_expectation(query.post, self.program, "--post", self.limits))
        return parse_cost(given[0], self.program)

    def claimed(self, inputs: Inputs) -> Expectation:
        assert self.claim is not None
        return inputs.restrict(self.context.lower(self.claim.formula))
