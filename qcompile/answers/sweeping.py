"""`solve` with `sweep`: a table of answers over a parameter, a constant or an input."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from fractions import Fraction
from itertools import cycle

from qcompile.answers.derived import formula_of, has_special_values, result_with
from qcompile.answers.details import stopped
from qcompile.answers.programs import Program, Reading, loaded, require_text
from qcompile.answers.questions import STOPS, Request
from qcompile.answers.solving import decide
from qcompile.budget import TooLarge, checkpoint, remaining, time_slice
from qcompile.errors import NoSuchRuns
from qcompile.kernel.check.certificate import Status
from qcompile.kernel.check.conclusions import derived_limits
from qcompile.kernel.check.question import Query, Question
from qcompile.language import formulas as f
from qcompile.language.diagnostics import InputError
from qcompile.language.query import Post
from qcompile.language.tree import Range
from qcompile.readers.angles.kinds import FreeAngle
from qcompile.readers.options import split_parameters
from qcompile.readers.sweeps import Stop, sweep_name, sweep_stops
from qcompile.results.result import Result, weakest
from qcompile.results.sweep import Sweep

_FIRST_SHARE, _SECOND_SHARE = 0.1, 0.5  # Of the time that is left, for the formula


def swept(request: Request, text: str, points: int | None) -> Sweep:
    if request.model is not None:
        raise InputError("a --model answers one formula, and so no --sweep")
    require_text(sweep=text)
    return _Sweeper(request, text, points).run()


@dataclass(slots=True)
class _Sweeper:
    request: Request
    text: str
    points: int | None
    _stops: Sequence[Stop] = ()
    _rows: list[tuple[Stop, Result]] = field(default_factory=list)
    _decoders: Mapping[str, object] = field(default_factory=dict)  # Each has a row at each stop.
    _whole: Result | None = None  # For every value of the parameter at once
    _evaluate: Callable[[Stop], Result | None] = lambda _: None

    def run(self) -> Sweep:
        """The rows that are finished are kept when the time runs out, and after Ctrl-C."""
        name = sweep_name(self.text)
        try:
            with self.request.limited():
                self._fill(name, loaded(self.request.program, self.request.reading))
        except STOPS as error:
            return self._result(name, stopped(error).reason)
        except KeyboardInterrupt:
            return self._result(name, "it was interrupted", interrupted=True)
        return self._result(name, None)

    def _fill(self, name: str, program: Program) -> None:
        tree = program._tree
        fixed = (
            split_parameters(self.request.query.at, tree, program._limits)[0] if self.request.query.at else {}
        )
        if name in tree.source.settings or name in fixed:
            raise InputError(f"`{name}` is both set and swept", hint="drop it from --set or --at")
        self._stops = sweep_stops(self.text, self.points, is_real=name in tree.parameters)
        if name in tree.parameters:
            for stop in {pick(self._stops, key=lambda stop: stop.decimal) for pick in (min, max)}:
                _set(program, name, stop)  # Refuses a value outside the range.
        if self.request.decoder is not None:
            self._compare_decoders(name, program)
            return
        # A channel may allow a value that lies past the range which its parameters get together.
        has_formula = name in tree.parameters and all(
            _is_within(stop, tree.parameters[name]) for stop in self._stops
        )
        may_try_again = has_formula and not self._find_formula(name, program, _FIRST_SHARE)
        for stop in self._stops:
            checkpoint()
            self._report(f"{name}={stop.text}")
            before = remaining()
            self._rows.append((stop, self._row(name, program, stop)))
            needed = (before - remaining()) * (len(self._stops) - len(self._rows))
            if may_try_again and needed > 2 * remaining():  # Only the formula can give most of the rows.
                self._find_formula(name, program, _SECOND_SHARE)
                may_try_again = False

    def _compare_decoders(self, name: str, program: Program) -> None:
        """A decoder is made anew for the noise at each stop, so there is no formula."""
        from qcompile.answers.decoders.kinds import several

        self._decoders = several(self.request.decoder)
        self._stops = [stop for stop in self._stops for _ in self._decoders]
        for stop, (label, decoder) in zip(self._stops, cycle(self._decoders.items())):
            checkpoint()
            self._report(f"{name}={stop.text}, {label}")
            self._rows.append((stop, self._row(name, program, stop, {label: decoder})))

    def _find_formula(self, name: str, program: Program, share: float) -> bool:
        """Whether the search ended within its share of the time. A formula may cost more than all rows."""
        self._report(f"solving for every {name}")
        with time_slice(share):
            try:
                whole = self._solve(program, self.request.query, 1)
            except FreeAngle:
                return True  # Each row has its own count.
            is_in_time = remaining() > 0
        if whole.status is Status.EXACT:
            self._whole, self._evaluate = whole, _evaluator(whole, name, program)
        return is_in_time or self._whole is not None

    def _row(self, name: str, program: Program, stop: Stop, decoder: object = None) -> Result:
        query, tree = self.request.query, program._tree
        if (row := self._evaluate(stop)) is not None:
            return row
        if name in (tree.variables if tree.inputs is None else tree.inputs):
            query = replace(query, at=", ".join(filter(None, [f"{name}={stop.text}", query.at])))
        else:
            program = _set(program, name, stop)
        try:
            return self._solve(program, query, None, decoder)
        except NoSuchRuns as error:
            return Result(status=Status.UNKNOWN, reason=error.message, hint=error.hint)

    def _report(self, stage: str) -> None:
        self.request.report(f"{len(self._rows)}/{len(self._stops)} {stage}")

    def _solve(self, program: Program, query: Query, rounds: int | None, decoder: object = None) -> Result:
        return decide(replace(self.request.about(program, query), decoder=decoder), rounds=rounds)

    def _result(self, name: str, stop_reason: str | None, *, interrupted: bool = False) -> Sweep:
        whole, answers = self._whole, [row for _, row in self._rows]
        statuses: list[Status] = [row.status for row in answers if row.status is not Status.INFINITE] or [
            Status.INFINITE
        ]
        keys = ("bound", "value", "error", "excluded", "reason")
        rows = [
            {
                "setting": stop.text,
                "x": stop.decimal,
                "status": row.status.value,
                **{k: getattr(row, k) for k in keys},
            }
            for stop, row in self._rows
        ]
        for row, label in zip(rows, cycle(self._decoders)):
            row["decoder"] = label
        errors = [row.error for row in answers if row.status is Status.APPROXIMATE]
        details = {
            **{key: whole.details[key] for key in ("excluded", "series") if whole and key in whole.details},
            "error": None if None in errors else max(filter(None, errors), default=None),
            "sweep": name,
            "rows": rows,
            "interrupted": interrupted,
        }
        checks = [row.checked for row in answers if row.checked] or [()]
        query = self.request.query
        quantity = (query.cost or query.post or "") + (f" given {query.given}" if query.given else "")
        return Sweep(
            status=Status.UNKNOWN if stop_reason else weakest(statuses),
            bound=whole.bound if whole else None,
            solver=", ".join({s: None for row in answers if row.solver for s in row.solver.split(", ")})
            or None,
            checked=tuple(check for check in checks[0] if all(check in own for own in checks)),
            reason=stop_reason and f"{len(rows)} of {len(self._stops)} rows were finished when {stop_reason}",
            hint="raise --timeout, or ask for fewer --points" if stop_reason and not interrupted else None,
            warnings=tuple({warning: None for row in answers for warning in row.warnings}),
            details=details,
            _formula=whole._formula if whole else None,
            _certificate=whole._certificate if whole else None,
            _quantity=" ".join(quantity.split()),
            _rows=self._rows,
        )


def _is_within(stop: Stop, values: Range) -> bool:
    try:
        return values.is_angle or Fraction(stop.text) in values
    except ValueError:
        return Fraction(stop.decimal) in values


def _set(program: Program, name: str, stop: Stop) -> Program:
    try:
        return loaded(program, Reading({name: stop.text}))
    except InputError as error:
        span = None if error.span is None or error.span.name == "--set" else error.span
        raise InputError(f"--sweep, at {name}={stop.text}: {error.message}", span, error.hint) from None


def _evaluator(whole: Result, name: str, program: Program) -> Callable[[Stop], Result | None]:
    """Puts a value into the formula. None, where the formula claims nothing."""
    assert whole._formula is not None
    tree = whole._formula[1]
    others = {other: values for other, values in tree.parameters.items() if other != name}
    bare = replace(tree, body=(), parameters=others, fixed={**tree.fixed, name: tree.parameters[name]})
    limits = derived_limits(Question(replace(tree, body=()), Query(post="0"), program._limits))

    def value(text: str, stop: Stop) -> Result:
        source = replace(tree.source, settings={**tree.source.settings, name: stop.text})
        question = Question(replace(bare, source=source), Query(post=text), limits)
        assert isinstance(question.asked, Post)
        if has_special_values(question.asked.formula):
            raise TooLarge("the formula singles out values of another parameter")
        return result_with(formula_of(question.problem.post, question), question, replace(whole, details={}))

    def evaluate(stop: Stop) -> Result | None:
        with suppress(InputError, TooLarge):
            excluded = whole.excluded and value(whole.excluded, stop)
            if excluded and excluded.bound == "0":
                return None
            rest = (
                excluded.bound
                if excluded and excluded._formula and f.parameters_of(excluded._formula[0])
                else None
            )
            return replace(value(whole.bound or "", stop), details={"excluded": rest})
        return None

    return evaluate
