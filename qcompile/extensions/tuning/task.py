"""What `tune` is asked: the free names, and the goals that their values are to serve."""

from __future__ import annotations

import itertools
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

from qcompile.extensions.parameters.field import ring_for
from qcompile.extensions.parameters.numbers.ring import Ring
from qcompile.extensions.tuning.charts import Side, side_for
from qcompile.kernel.algebra.gates import formulas_in
from qcompile.kernel.check.question import Query, Question
from qcompile.language.diagnostics import InputError
from qcompile.language.formulas import parameters_of
from qcompile.language.limits import Limits
from qcompile.language.query import Cost, Quantity, Relation
from qcompile.language.tree import Apply, Program, Range, Source, statements_of
from qcompile.readers.options import parse_claim, split_parameters
from qcompile.readers.sources import read_program
from qcompile.readers.tuning import parse_free, parse_requirement

Settings = Mapping[str, str]
STEPS_VARY = "`steps` may count a gate's parameter otherwise once it is set"


def steps_vary(program: Program, quantity: Quantity, names: Collection[str]) -> bool:
    """Whether the steps that a builder lowers a gate to may follow from the values of these parameters."""
    if program.source.language == "qw" or not (isinstance(quantity, Cost) and "steps" in quantity.weights):
        return False
    gates = {own.gate for own in statements_of(program.body) if isinstance(own, Apply)}
    read = {name for gate in gates for entry in formulas_in(gate, False) for name in parameters_of(entry)}
    return any(name in read or program.parameters[name].is_angle for name in names)


@dataclass(frozen=True, slots=True)
class Goal:
    """A quantity that is to be small, or else large: as much as can be, or enough for the query's claim."""

    query: Query
    is_small: bool
    is_strict: bool = False

    @property
    def is_required(self) -> bool:
        return self.query.claim is not None

    @property
    def sign(self) -> int:
        """The quantity times this is the goal's *loss*, where a claim's bound has been taken off first."""
        return 1 if self.is_small else -1


class Task:
    """The arguments are as the user gave them, and a certificate stores them so."""

    def __init__(
        self,
        program: Program,
        query: Query,
        limits: Limits,
        free: Sequence[str],
        require: Sequence[str] = (),
        maximize: bool = False,
    ) -> None:
        if maximize and query.goals:
            raise InputError("--claim stands in place of an optimum, so it takes no --maximize")
        self.stated = Question(program, query, limits)
        self.limits, self.maximize = limits, maximize
        self.free_text, self.require_text = list(free), list(require)
        settings, rest = split_parameters(query.at, program, limits) if query.at else ({}, "")
        if settings:
            program = read_program(_with(program.source, settings), limits)
            query = replace(query, at=rest.strip() or None)
        self.free = parse_free(free, program)
        self.source = _with(program.source, {}, self.free.where)
        self.queries = [query]
        for text in require:
            own = parse_requirement(text, program, limits)
            self.queries.append(Query(own.post, own.cost, query.at, own.claim, passes=query.passes))
        self.goals = [goal for own in self.queries for goal in self._goals(own, program)]
        self.objective = None if self.goals[0].is_required else self.goals[0]
        next(self.spaces())

    def _goals(self, query: Query, program: Program) -> Iterator[Goal]:
        """An equation is two goals."""
        if query.claim is None:
            yield Goal(query, is_small=not self.maximize)
            return
        relation = parse_claim(query.claim, program, self.limits).relation
        if relation not in (Relation.GE, Relation.GT):
            yield Goal(query, is_small=True, is_strict=relation is Relation.LT)
        if relation not in (Relation.LE, Relation.LT):
            yield Goal(query, is_small=False, is_strict=relation is Relation.GT)

    @property
    def names(self) -> list[str]:
        return [*self.free.parameters, *self.free.constants]

    def spaces(self) -> Iterator[Space]:
        """One for each combination of the constants."""
        constants = self.free.constants
        for values in itertools.product(*constants.values()):
            space = Space(self, dict(zip(constants, map(str, values), strict=True)))
            space.ranges  # noqa: B018  A value that the program cannot take is reported now.
            yield space


class Space:
    """All values of the free parameters that are left, once the constants and some parameters are fixed."""

    def __init__(self, task: Task, settings: Settings, outer: Mapping[str, Range] | None = None) -> None:
        self.task, self.settings = task, settings
        self.free = [name for name in task.free.parameters if name not in settings]
        self._outer = outer

    @cached_property
    def program(self) -> Program:
        try:
            return self.read({}) if self._outer else read_program(self.source({}), self.task.limits)
        except InputError as error:
            if error.span is None or error.span.name == "--set":  # The fault is in the name or its value.
                message, hint = (
                    (own or "").replace("--set", "--free") for own in (error.message, error.hint)
                )
                raise InputError(message, hint=hint or None) from None
            raise InputError(
                f"--free, at {spelled(self.settings)}: {error.message}", error.span, error.hint
            ) from None

    @cached_property
    def ranges(self) -> Mapping[str, Range]:
        """Of every parameter that is not fixed. They are those that hold before any free parameter is."""
        ranges = self._outer or self.program.parameters
        if missing := [name for name in self.free if name not in ranges]:
            raise InputError(f"--free, at {spelled(self.settings)}: there is no parameter `{missing[0]}`")
        return {name: own for name, own in ranges.items() if name not in self.settings}

    @cached_property
    def sides(self) -> list[Side]:
        """One for each free parameter."""
        return [self.side(name) for name in self.free]

    def side(self, name: str) -> Side:
        rings = self._rings if self.ranges[name].is_angle else []
        axes = [axis for ring in rings if ring for axis in ring.axes if axis.name == name]
        return side_for(name, self.ranges[name], axes)

    @cached_property
    def _rings(self) -> list[Ring | None]:
        questions = (Question(self.program, own, self.task.limits) for own in self.task.queries)
        return [ring_for(question.context.field) for question in questions]

    def fixing(self, name: str, setting: str) -> Space:
        return Space(self.task, {**self.settings, name: setting}, self.ranges)

    def source(self, settings: Settings, where: Sequence[str] = ()) -> Source:
        return _with(self.task.source, {**self.settings, **settings}, where)

    def read(self, settings: Settings, where: Sequence[str] = ()) -> Program:
        """With more parameters fixed. That can widen the range of one in --noise, which is then cut back."""
        program = read_program(self.source(settings, where), self.task.limits)
        changed = [name for name, own in program.parameters.items() if own != self.ranges.get(name, own)]
        if not changed:
            return program
        kept = (range_text(name, self.ranges[name]) for name in changed)
        return read_program(self.source(settings, [*where, *kept]), self.task.limits)


def range_text(name: str, values: Range) -> str:
    """As --where takes it."""
    below, above = ("<" if is_open else "<=" for is_open in (values.low_open, values.high_open))
    return f"{values.low} {below} {name} {above} {values.high}"


def spelled(settings: Settings) -> str:
    return ", ".join(f"{name}={value}" for name, value in settings.items())


def _with(source: Source, settings: Settings, where: Sequence[str] = ()) -> Source:
    narrowed = ", ".join(filter(None, [source.where, *where])) or None
    return replace(source, settings={**source.settings, **settings}, where=narrowed)
