"""`faults`: the order of a failure, its leading term, and one set of faults that causes it."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from dataclasses import replace
from functools import partial

from flint import fmpq

from qcompile.answers.derived import formula_of, result_with
from qcompile.answers.details import inputs_text, warnings_for
from qcompile.answers.faults import calculus
from qcompile.answers.faults.examples import Example, Use, names_in, numbered, searched
from qcompile.answers.faults.replay import replayed
from qcompile.answers.faults.solves import Solve, answered, exactly, excluded_text, no_such_runs, posts_of
from qcompile.answers.questions import Request, at_one_input
from qcompile.budget import OutOfBudget, TooLarge, time_slice
from qcompile.errors import SolverError
from qcompile.extensions.passes.scaled import READOUT, SCALE, Scaled, is_noise
from qcompile.extensions.wires.faults.events import Event, event_of
from qcompile.extensions.wires.faults.graph import NoGraph, Site
from qcompile.kernel.algebra.writing import to_formula
from qcompile.kernel.check.certificate import Status
from qcompile.kernel.check.question import Query, Question
from qcompile.kernel.model.expectation import is_linear
from qcompile.kernel.model.problem import Context
from qcompile.language import effects, tree
from qcompile.language import formulas as f
from qcompile.language.diagnostics import InputError
from qcompile.language.printing import format_formula
from qcompile.language.records import record
from qcompile.results.faults import Faults

_EXAMPLE_SHARE = 0.9  # Of the time that is left


@record
class _Term:
    order: int | None  # None if the mean is 0 under any faults
    formula: f.Formula
    excluded: f.Formula = f.ONE
    example: Callable[[], Example] | None = None  # A guess


def faults_of(request: Request) -> Faults:
    if request.query.post is None:
        raise InputError(
            "`faults` needs a post that says what a failure is", hint='for example --post "[fail]"'
        )
    return answered(request, Faults, partial(at_one_input, request), partial(order_of, with_example=True))


def order_of(question: Question, solve: Solve, *, with_example: bool = False) -> Faults:
    post, guard = posts_of(question)
    if not is_linear(question.problem.post):  # It would see the mixture of all faults, and no set of them.
        raise InputError(
            "`faults` needs a post that is linear in the state", hint="leave out products and powers of means"
        )
    for own in tree.statements_of(question.program.body):
        if isinstance(own, tree.Noise) and isinstance(own.channel, tree.KrausChannel):
            hint = "write it as a Pauli channel, or see its share with `profile --post`"
            raise InputError(
                f"a fault is a Pauli, but {own.channel.name} is no Pauli channel", own.span, hint
            )
    chance = _Term(0, f.ONE) if guard is None else _leading(guard, question, solve)
    if chance.order is None:
        raise no_such_runs(question)
    term = _leading(post, question, solve)
    quotient = f.Product((term.formula, f.Power(chance.formula, -1)))
    details = {
        "command": "faults",
        "inputs": inputs_text(question),
        "order": term.order,
        "excluded": excluded_text(question, term.excluded, chance.excluded, chance.formula),
    }
    blank = Faults(status=Status.EXACT, warnings=warnings_for(question), details=details)
    result = result_with(formula_of(question.context.lower(quotient), question), question, blank)
    assert isinstance(result, Faults)
    return _with_example(result, term, post, question) if with_example else result


def _leading(post: f.Formula, question: Question, solve: Solve) -> _Term:
    common = _common_parameter(question, post)
    with suppress(NoGraph):
        return _on_wires(event_of(question.problem, post), common, question)
    name = common or SCALE
    query = Query(
        format_formula(post, question.program), at=question.query.at, passes=(Scaled(),) * (name == SCALE)
    )
    value = exactly(solve, query, question)
    (order, coefficient), (zeros, excluded) = (calculus.leading(own, name) for own in value)
    if value.formula == f.ZERO:
        return _Term(None, f.ZERO, excluded)
    if zeros or order < 0 or not question.context.lower(f.Product((coefficient, excluded))):
        hint = "a loop that ends only by a fault has no order; give it a limit"
        raise TooLarge("the value is not shown to be a power series in the noise", hint)
    power = f.ONE if name == SCALE else f.Power(f.Parameter(name), order)
    return _Term(order, f.Product((coefficient, power)), excluded)


def _on_wires(event: Event, common: str | None, question: Question) -> _Term:
    from qcompile.extensions.wires.faults.fewest import fewest  # It needs numpy.

    def example(errors: Mapping[Site, str]) -> Example:
        met = ((site, errors.get(use)) for use, site in event.circuit.sites.items() if is_noise(site))
        return numbered(met, names_in(question.program))

    with suppress(NoGraph):
        if (found := fewest(event, lambda source: is_noise(source.site))) is None:
            return _Term(None, f.ZERO)
        errors = {source.site: fault.error for source, fault in found.example}
        return _Term(found.order, to_formula(found.term), example=partial(example, errors))
    from qcompile.extensions.wires.faults.transform import Transform

    transform = Transform(event, question.context, is_noise)
    unit = question.context.field.number(f.Parameter(common) if common else f.ONE)
    order, term = transform.leading(unit)
    return _Term(order, to_formula(term), example=lambda: example(transform.example(order, unit)))


def _common_parameter(question: Question, post: f.Formula) -> str | None:
    """One that already scales all noise and nothing else. A second parameter would slow the search."""
    program, field = question.program, question.context.field
    if len(program.parameters) != 1:
        return None
    ((name, values),) = program.parameters.items()
    body = effects.rewritten(program.body, lambda own: (tree.Skip(own.span) if is_noise(own) else own,))
    others = Context(replace(program, body=body), [post], question.limits, field).formulas
    if values.low != 0 or values.is_angle or any(map(f.parameters_of, others)):
        return None
    ratios = (f.Product((own, f.Power(f.Parameter(name), -1))) for own in set(_chances(program)))
    return name if all(isinstance(field.number(own), fmpq) for own in ratios) else None


def _chances(program: tree.Program) -> Iterator[f.Formula]:
    for site in filter(is_noise, tree.statements_of(program.body)):
        if isinstance(site, tree.Coin):
            yield site.probability
        elif isinstance(site.channel, tree.PauliChannel):
            yield from (chance for _, chance in site.channel.errors)


def _with_example(result: Faults, term: _Term, post: f.Formula, question: Question) -> Faults:
    """Only one that a simulator has replayed is shown. The order stands without it."""
    if term.order is None:
        return result
    reason = "no example could be replayed"
    try:
        with time_slice(_EXAMPLE_SHARE):
            for example in _candidates(term, post, question):
                if (simulator := replayed(example, post, question)) is not None:
                    rows = [_row(use, question.program) for use in example]
                    checked = (f"example replayed in {simulator}",)
                    return replace(result, checked=checked, details={**result.details, "example": rows})
            raise SolverError(
                f"the answer failed its own check: the simulator finds no {term.order} such faults"
            )
    except (OutOfBudget, TooLarge) as error:
        return replace(result, reason=f"{reason}: {error}", hint="raise --timeout")


def _candidates(term: _Term, post: f.Formula, question: Question) -> Iterator[Example]:
    assert term.order is not None
    if term.example is not None:
        with suppress(NoGraph):
            yield term.example()
    yield from searched(term.order, post, question)


def _row(use: Use, program: tree.Program) -> dict[str, object]:
    span, qubits, channel = use.name
    letters = "X" * len(qubits) if channel == READOUT else use.error
    hit = {
        program.qubits[qubit]: letter for qubit, letter in zip(qubits, letters, strict=True) if letter != "I"
    }
    return {
        "line": span.line,
        **({} if span.name == program.source.name else {"file": span.name}),
        "qubits": list(hit),
        "error": "wrong result" if channel == READOUT else "".join(hit.values()),
        "channel": channel,
        "targets": [program.qubits[qubit] for qubit in qubits],
        "use": use.number,
    }
