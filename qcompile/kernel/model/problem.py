"""A problem is a program with a quantity and its inputs. A pass takes one problem to another."""

from __future__ import annotations

import itertools
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import asdict, dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any, ClassVar, NamedTuple

from flint import fmpq

from qcompile.budget import TooLarge
from qcompile.kernel.algebra import pauli
from qcompile.kernel.algebra.field import Field, field_for
from qcompile.kernel.algebra.gates import Matrix, formulas_in, matrix_of
from qcompile.kernel.algebra.numbers import ONE, Real
from qcompile.kernel.algebra.pauli import Paulis
from qcompile.kernel.algebra.regions import EVERYWHERE, Domain, Region
from qcompile.kernel.model import moments
from qcompile.kernel.model.expectation import Expectation, Lowering, add_term, fix, strings_of
from qcompile.kernel.model.lightcone import LightCone, Reach
from qcompile.kernel.model.store import Interpreter
from qcompile.kernel.terms.branches import NormalForm, normal_form
from qcompile.kernel.terms.qinf import chances_in_draw, qinf
from qcompile.language import formulas as f
from qcompile.language import tree
from qcompile.language.channels import channel_formulas
from qcompile.language.diagnostics import InputError, Span
from qcompile.language.limits import Limits
from qcompile.language.printing import format_expr
from qcompile.language.query import Input, Post, Quantity
from qcompile.language.validation import check_expectations, check_program, check_query

if TYPE_CHECKING:
    from qcompile.kernel.model.channels import Channel
    from qcompile.kernel.model.states import State


@contextmanager
def located(span: Span) -> Iterator[None]:
    """Give a place to errors that arithmetic raises without one."""
    try:
        yield
    except InputError as error:
        raise InputError(error.message, error.span or span, error.hint) from None


def input_formulas(at: Input | None) -> Iterator[f.Formula]:
    for group in at.groups if at else ():
        for weight, amplitudes in group.mixture:
            yield weight
            yield from (amplitude for _, amplitude in amplitudes)


def _finest_cosine(formulas: Iterable[f.Formula]) -> int:
    nodes = (node for formula in formulas for node in f.subformulas(formula))
    return max((node.multiple.denominator for node in nodes if isinstance(node, f.Cos | f.Trig)), default=0)


class Context:
    """A program's gates and coins as exact numbers. `formulas` are whatever else the field must hold."""

    def __init__(
        self, program: tree.Program, formulas: Iterable[f.Formula], limits: Limits, field: Field | None = None
    ) -> None:
        check_program(program)
        self.program, self.limits = program, limits
        statements = list(tree.statements_of(program.body))
        gates = {
            (s.gate, bool(s.controls)): s.span for s in reversed(statements) if isinstance(s, tree.Apply)
        }
        coins = {s.probability: s.span for s in reversed(statements) if isinstance(s, tree.Coin)}
        laws = [
            s.law for s in statements if isinstance(s, tree.Sample) and not isinstance(s.law, tree.Between)
        ]
        noises = {s.channel: s for s in reversed(statements) if isinstance(s, tree.Noise)}
        in_noise = (formula for channel in noises for formula in channel_formulas(channel))
        loops = [s for s in statements if isinstance(s, tree.While)]
        self.has_loops, self.has_choice = bool(loops), any(isinstance(s, tree.Choose) for s in statements)
        self.invariants = {loop.invariant: loop.span for loop in loops if loop.invariant is not None}

        in_gates = {gate: formulas_in(*gate) for gate in gates}
        self.formulas = [
            *formulas,
            *coins,
            *laws,
            *in_noise,
            *self.invariants,
            *itertools.chain(*in_gates.values()),
        ]
        finest = max(in_gates, key=lambda gate: _finest_cosine(in_gates[gate]), default=None)
        with located(gates[finest] if finest else Span(program.source.name, 1, 1)):
            self.field = field or field_for(self.formulas, program, limits)
        self.domain = Domain(program.variables)
        self.lower = Lowering(self.field, self.domain, len(program.qubits))
        # Images of Pauli strings under gates, which every reduction of the program needs alike
        self.conjugates: dict[object, Paulis] = {}
        self._matrices = {gate: self._matrix(*gate, span) for gate, span in reversed(gates.items())}
        self.probabilities = {formula: self.probability(formula, span) for formula, span in coins.items()}
        draws = {s.high - s.low + 1 for s in statements if isinstance(s, tree.Uniform)}
        self.probabilities |= {
            chance: self.field.number(chance) for n in draws for chance in chances_in_draw(n)
        }
        self.channels = {channel: self._channel(noise) for channel, noise in reversed(noises.items())}
        for invariant, span in self.invariants.items():
            with located(span):
                self.validate(invariant)

    def validate(self, formula: f.Formula) -> None:
        """Raise now whatever evaluating the formula's constants would raise later."""
        check_expectations(self.program, [formula])
        for node in f.subformulas(formula):
            if isinstance(node, f.Sqrt | f.Power) and f.is_constant(node):
                self.field.number(node)

    def _matrix(self, gate: tree.Gate, controlled: bool, span: Span) -> Matrix:
        with located(gate.span if isinstance(gate, tree.MatrixGate) else span):
            self.field.require_defined(*formulas_in(gate, controlled))
            matrix = matrix_of(gate, controlled, self.field)
            if isinstance(gate, tree.MatrixGate) and not matrix.is_unitary():
                raise InputError(
                    f"gate {gate.name} is not unitary",
                    hint="its rows must be orthogonal unit vectors; write 1/sqrt(2), not 0.7071",
                )
        return matrix

    def probability(self, formula: f.Formula, span: Span) -> Real:
        with located(span):
            self.field.require_defined(formula)
            value = self.field.number(formula)
            for side in (value, ONE - value):
                self.field.require_non_negative(side, "a coin's probability must lie between 0 and 1")
        return value

    def _channel(self, noise: tree.Noise) -> Channel:
        from qcompile.kernel.model.channels import channel_of

        with located(noise.span):
            self.field.require_defined(*channel_formulas(noise.channel))
            return channel_of(noise, self.field, self.field.require_non_negative)

    def matrix(self, gate: tree.Apply) -> Matrix:
        key = (gate.gate, bool(gate.controls))
        if key not in self._matrices:
            self._matrices[key] = self._matrix(*key, gate.span)
        return self._matrices[key]


class Inputs:
    """The inputs that an answer speaks of: one, or all that the program allows."""

    def __init__(self, context: Context, at: Input | None) -> None:
        self._context, self._given = context, at
        self.at = at or Input({})  # Where `is_single`, this is the input.
        program = context.program
        free = (
            frozenset() if at else frozenset(program.variables) if program.inputs is None else program.inputs
        )
        self.values = {
            name: at.values.get(name, 0) if at else 0 for name in program.variables if name not in free
        }
        self.state: State | None = None
        if at is not None or program.inputs is not None:
            from qcompile.kernel.model import states

            self.state = states.State(at.groups if at else (), context.field)
        self.regions: list[Region] = Interpreter(context.domain).where(
            program.requires, self.values, EVERYWHERE
        )
        if not self.regions:
            requirement = f"`requires {format_expr(program.requires)}`"
            if at:
                raise InputError(f"the input breaks {requirement}", hint="what --at does not name is 0")
            raise InputError(f"no input satisfies {requirement}", hint="loosen the requirement")

    def in_context(self, context: Context) -> Inputs:
        return Inputs(context, self._given)

    @property
    def is_single(self) -> bool:
        return self.state is not None and len(self.values) == len(self._context.program.variables)

    def restrict(self, expectation: Expectation) -> Expectation:
        """An expectation over Pauli strings, with all that these inputs fix put in."""
        expectation = fix(expectation, self.values, self._context.domain)
        if self.state is None:
            return expectation
        result: Expectation = {}
        for tag, operator in expectation.items():
            add_term(result, tag, {0: ONE}, moments.evaluate(operator, self.state.mean))
        return result


class Lowered(NamedTuple):
    """What a model is built from. A pass that works below the program's tree puts its own in its place."""

    form: NormalForm
    post: Expectation
    must_be_listed: frozenset[str] | None = None  # By default, whatever meets an operation that needs it
    space: Callable[..., Any] | None = None  # Stands in for `PauliSpace`, where the form has steps of its own
    counts_rounds: bool = False  # Whether the way back needs `Runs`
    model: Callable[..., Any] | None = None  # Stands in for `Model`


class Runs(NamedTuple):
    """What a proof has shown about the runs, beside their value."""

    visits: fmpq  # From any state, at least the mean number of cuts that a run passes
    endings: Sequence[Mapping[str, int]]  # The listed values with which a run may end


class Enclosure(NamedTuple):
    """Bounds on a problem's value, as expectations over its inputs."""

    upper: Expectation | None
    lower: Expectation
    growth: Expectation  # The value is infinite wherever this is positive.
    runs: Runs | None = None


@dataclass(frozen=True)
class Pass:
    """Takes a problem to another, and carries bounds on the other back. Its docstring says why they hold.

    Its fields are all that a certificate records of it, so `apply` must be sound for any values of them.
    """

    name: ClassVar[str]  # As in `extension_table`

    def apply(self, problem: Problem) -> Problem:
        """The result of `problem.after`. Raises `TooLarge` where the pass does not apply."""
        raise NotImplementedError

    def back(self, bounds: Enclosure, problem: Problem) -> Enclosure:
        """From bounds on `apply(problem)` to bounds on `problem`. By default the two have one value."""
        return bounds

    def stored(self) -> dict[str, Any]:
        return {"name": self.name, **asdict(self)}


@dataclass(frozen=True, eq=False)
class Problem:
    context: Context
    quantity: Quantity
    inputs: Inputs
    origin: tuple[Pass, Problem] | None = None  # The pass that made it, and from what
    lowered: Lowered | None = None

    def __post_init__(self) -> None:
        check_query(self.context.program, self.quantity, self.inputs.at)

    @cached_property
    def post(self) -> Expectation:
        if self.lowered:
            return self.lowered.post
        return self.context.lower(self.quantity.formula) if isinstance(self.quantity, Post) else {}

    @property
    def form(self) -> NormalForm:
        if self.lowered:
            return self.lowered.form
        if self.context.has_choice:  # A model would add up the alternatives.
            raise TooLarge("the program has a choice")
        return normal_form(qinf(self.context.program, self.quantity, compact=True))

    @property
    def passes(self) -> tuple[Pass, ...]:
        """Those that lead here from `asked`."""
        return (*self.origin[1].passes, self.origin[0]) if self.origin else ()

    @property
    def asked(self) -> Problem:
        return self.origin[1].asked if self.origin else self

    def after(self, step: Pass, lowered: Lowered) -> Problem:
        return replace(self, origin=(step, self), lowered=lowered)

    def require_tree(self, step: Pass) -> None:
        """For a pass that reads the program's tree, which says nothing of what was done below it."""
        if self.lowered:
            raise TooLarge(f"the pass `{step.name}` cannot follow `{self.passes[-1].name}`")

    def carried_back(self, bounds: Enclosure) -> Enclosure:
        """From bounds on this problem to bounds on `asked`."""
        if self.origin is None:
            return bounds
        step, before = self.origin
        return before.carried_back(step.back(bounds, before))

    def light_cone(self, *, resets_erase: bool) -> LightCone:
        live = coherent = 0
        for string in {s for operator in self.post.values() for key in operator for s in strings_of(key)}:
            flipped, signed = pauli.masks(string)
            live, coherent = live | flipped | signed, coherent | flipped
        return LightCone(self.context.program.body, Reach(live, coherent), resets_erase)


@dataclass(frozen=True)
class TreePass(Pass):
    """A pass that only rewrites the program's tree, the quantity, or both.

    A question can apply it before it has a number field, so the first program need not have a meaning yet.
    """

    def program(self, program: tree.Program) -> tree.Program:
        return program

    def quantity(self, quantity: Quantity) -> Quantity:
        return quantity

    def premise(self) -> Quantity | None:
        """A second quantity of the new program, where the way back needs bounds on it."""
        return None

    def back_given(self, bounds: Enclosure, premise: Enclosure | None, problem: Problem) -> Enclosure:
        return self.back(bounds, problem)

    def apply(self, problem: Problem) -> Problem:
        """Both problems share one field, so that the bounds of one can be those of the other."""
        problem.require_tree(self)
        context, inputs = problem.context, problem.inputs
        if (program := self.program(context.program)) is not context.program:
            context = Context(program, context.formulas, context.limits, context.field)
            inputs = inputs.in_context(context)
        return Problem(context, self.quantity(problem.quantity), inputs, (self, problem))
