"""`solve` with `sweep`: a table of answers over a parameter, a constant or an input."""

from __future__ import annotations

import os
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any

from qcompile.answers.derived import formula_of, has_special_values, result_with
from qcompile.answers.details import stopped
from qcompile.answers.programs import Program, ProgramLike, Reading, Settings, depth_guard, load, require_text
from qcompile.budget import OutOfBudget, TooLarge, checkpoint, limited
from qcompile.display.outputs import html_image, html_table, write_outputs
from qcompile.display.text import Cell, rounded_up
from qcompile.kernel.check.certificate import Status
from qcompile.kernel.check.conclusions import derived_limits
from qcompile.kernel.check.question import Query, Question
from qcompile.language import formulas as f
from qcompile.language.diagnostics import InputError
from qcompile.language.query import Post
from qcompile.readers.options import split_parameters
from qcompile.readers.sweeps import Stop, sweep_name, sweep_stops
from qcompile.results.result import Result, weakest

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_SHORT = 24  # A longer exact number only crowds the decimal beside it.
# Solves a program for the query, within so many rounds of the search.
Solve = Callable[[Program, Query, int | None], Result]


@dataclass(frozen=True, slots=True, kw_only=True)
class Sweep(Result):
    """One answer for each value. `bound` is the formula in the parameter, where there is one."""

    _quantity: str = field(default="", repr=False)
    _rows: Sequence[tuple[Stop, Result]] = field(default=(), repr=False)

    @property
    def rows(self) -> list[dict[str, Any]]:
        return list(self.details["rows"])

    def write(
        self, *, plot: str | os.PathLike[str] | None = None, csv: str | os.PathLike[str] | None = None
    ) -> None:
        """Write a plot as .svg, .png or .pdf, or the rows as a table."""
        names = ("value", "status", "error", "bound")
        rows: list[list[Cell]] = [
            [int(x) if (x := row["x"]).is_integer() and abs(x) < 2**53 else x, *(row[name] for name in names)]
            for row in self.rows
        ]
        write_outputs(plot, self._figure, csv, [self.details["sweep"], *names], rows)

    def _numbers(self) -> list[tuple[float, float, str]]:
        return [
            (stop.decimal, row.value, row.status.value) for stop, row in self._rows if row.value is not None
        ]

    def _figure(self) -> Figure:
        from qcompile.display.plots import sweep_figure

        if not self._numbers():
            hint = "fix the input with --at, and other parameters with --set"
            raise InputError("there is nothing to plot: no answer is a plain number", hint=hint)
        return sweep_figure(self.details["sweep"], f"expected {self._quantity}", self._numbers())

    def _table(self, *, brief: bool) -> Iterator[tuple[str, str, str, str]]:
        """A heading, and for each row the setting, a decimal, the status and the exact answer."""
        yield self.details["sweep"], self._quantity, "status", "bound"
        for stop, row in self._rows:
            decimal = "" if row.value is None else row._decimal(digits=8)
            status = row.status.value + (f" ± {rounded_up(row.error)}" if row.error else "")
            text = row.bound or row.reason or (f"at {row.witness}" if row.witness else "")
            if brief and row.bound:
                text = row._brief() if not decimal else text if len(text) <= _SHORT else "…"
            yield stop.text, decimal, status, text

    def _repr_latex_(self) -> None:
        return None

    def _repr_html_(self) -> str:
        heading, *rows = self._table(brief=True)
        image = html_image(self._figure, f"{self._quantity} over {heading[0]}") if self._numbers() else ""
        return image + html_table(rows, heading) + (html_table([[self.reason]]) if self.reason else "")


@dataclass(slots=True)
class Sweeper:
    text: str
    points: int | None
    query: Query
    solve: Solve
    progress: Callable[[str], None] | None
    _stops: Sequence[Stop] = ()
    _rows: list[tuple[Stop, Result]] = field(default_factory=list)
    _whole: Result | None = None  # For every value of the parameter at once

    def run(
        self, program: ProgramLike, settings: Settings | None, reading: Reading, timeout: float, memory: int
    ) -> Sweep:
        """The rows that are finished are kept when the time runs out, and after Ctrl-C."""
        require_text(sweep=self.text)
        name = sweep_name(self.text)
        try:
            with limited(timeout, memory), depth_guard():
                self._fill(name, load(program, set=settings, **reading))
        except (OutOfBudget, TooLarge, MemoryError) as error:
            return self._result(name, stopped(error).reason)
        except KeyboardInterrupt:
            return self._result(name, "it was interrupted", interrupted=True)
        return self._result(name, None)

    def _fill(self, name: str, program: Program) -> None:
        tree = program._tree
        fixed = split_parameters(self.query.at, tree, program._limits)[0] if self.query.at else {}
        if name in tree.source.settings or name in fixed:
            raise InputError(f"`{name}` is both set and swept", hint="drop it from --set or --at")
        self._stops = sweep_stops(self.text, self.points, is_real=name in tree.parameters)
        evaluate = None
        if name in tree.parameters:
            for stop in {pick(self._stops, key=lambda stop: stop.decimal) for pick in (min, max)}:
                _set(program, name, stop)  # Refuses a value outside the range.
            self._report(f"solving for every {name}")
            whole = self.solve(program, self.query, 1)
            if whole.status is Status.EXACT:
                self._whole, evaluate = whole, _evaluator(whole, name, program)
        for stop in self._stops:
            checkpoint()
            self._report(f"{name}={stop.text}")
            row = evaluate and evaluate(stop)
            if not row and name in (tree.variables if tree.inputs is None else tree.inputs):
                at = ", ".join(filter(None, [f"{name}={stop.text}", self.query.at]))
                row = self.solve(program, replace(self.query, at=at), None)
            self._rows.append((stop, row or self.solve(_set(program, name, stop), self.query, None)))

    def _report(self, stage: str) -> None:
        if self.progress:
            self.progress(f"{len(self._rows)}/{len(self._stops)} {stage}")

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
        errors = [row.error for row in answers if row.status is Status.APPROXIMATE]
        details = {
            **{key: whole.details[key] for key in ("excluded", "series") if whole and key in whole.details},
            "error": None if None in errors else max(filter(None, errors), default=None),
            "sweep": name,
            "rows": rows,
            "interrupted": interrupted,
        }
        checks = [row.checked for row in answers if row.checked] or [()]
        quantity = self.query.cost or self.query.post or ""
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
            _quantity=" ".join(
                f"{quantity}{f' given {self.query.given}' if self.query.given else ''}".split()
            ),
            _rows=self._rows,
        )


def _set(program: Program, name: str, stop: Stop) -> Program:
    try:
        return load(program, set={name: stop.text})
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
