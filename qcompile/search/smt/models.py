"""A solver's output as exact numbers. Nothing in it is trusted, and only the checker accepts it."""

from __future__ import annotations

import re
from collections.abc import Collection, Mapping
from contextlib import suppress
from dataclasses import dataclass
from fractions import Fraction

from flint import fmpq, fmpz_mat
from pysmt.fnode import FNode

from qcompile.budget import checkpoint, remaining
from qcompile.encode.assertions import Expansion, comparisons, is_comparison
from qcompile.encode.smt import Script
from qcompile.kernel.algebra.coordinates import subfield_basis
from qcompile.kernel.algebra.field import Field
from qcompile.kernel.algebra.numbers import ZERO, Real, absolute, enclose, estimate, rational, sign
from qcompile.kernel.algebra.polynomials import Polynomial, monomial_at
from qcompile.kernel.model.expectation import KNOWN
from qcompile.language.diagnostics import InputError
from qcompile.symbolic.elimination import solution_of
from qcompile_backends import Reply, Root, Value, Verdict
from qcompile_backends.model import ModelError, definitions, values_of

_VERDICT = re.compile(r"^[ \t]*+(sat|unsat|unknown|timeout)\b", re.MULTILINE)
_ERROR = re.compile(r'\(\s*+error\s++"([^"]{0,200})')
_PRINTED_WITHIN = fmpq(1, 10**6)  # Yices prints an irrational number to six places.
_MOST_CORRECTION = 1000 * _PRINTED_WITHIN
_MOST_RECOGNISED_DEGREE = 32
_HINT = "run the solver on what `emit --get-model` writes with these very options, and keep all its output"


class WrongModel(InputError):
    """The model is whole, and provably breaks the formula."""

    def __init__(self, assertion: str) -> None:
        super().__init__(f"the model breaks the formula, at `{assertion}`", hint=_HINT)


def read_output(text: str, script: Script, optional: Collection[str] = ()) -> Reply:
    """What a solver printed, or its model alone. A solver may leave out the `optional` constants."""
    verdicts = list(_VERDICT.finditer(text))
    if len(verdicts) > 1:
        raise _unusable("it holds more than one answer")
    verdict = Verdict(verdicts[0][1]) if verdicts else Verdict.SAT
    # Asking for a model fails after any other verdict.
    if error := _ERROR.search(text, 0, len(text) if verdict is Verdict.SAT else verdicts[0].start()):
        raise _unusable(f"the solver reported the error {error[1]!r}")
    if verdict is not Verdict.SAT:
        return Reply(
            "the solver",
            verdict if verdict.decided else Verdict.UNKNOWN,
            detail=f"answered `{verdict.value}`",
        )
    names, rest = script.names, text[verdicts[0].end() :] if verdicts else text
    try:
        terms = definitions(rest, len(names)) if names or not verdicts or "(" in rest else {}
        # Solvers mark the constants of their own making with `!`.
        if strays := sorted(name for name in terms.keys() - set(names) if "!" not in name):
            raise _unusable(f"it is for another script, since this one has no constant {strays[0][:80]!r}")
        wanted = [name for name in names if name in terms or name not in optional]
        values = values_of(terms, wanted, linear=not script.nonlinear, seconds=remaining())
    except ModelError as fault:
        raise _unusable(str(fault)) from None
    return Reply("the solver", verdict, dict.fromkeys(optional, Fraction(0)) | values)


def _unusable(cause: str) -> InputError:
    return InputError(f"the model cannot be used: {cause}", hint=_HINT)


@dataclass(frozen=True, slots=True)
class Solution:
    """Values by name. Unless `is_exact`, some are only close to the solver's, and may break the formula."""

    values: Mapping[str, Real]
    is_exact: bool


def exact_solution(script: Script, printed: Mapping[str, Value], field: Field) -> Solution:
    """Raises `WrongModel` if an assertion with no quantifier fails, however the decimals were rounded."""
    exact: dict[str, Real] = {}
    rough: dict[str, Real] = {}
    basis = subfield_basis(script.irrationals.values())
    for name, value in printed.items():
        if name in script.irrationals:
            if sign(absolute(script.irrationals[name] - _near(value)) - _PRINTED_WITHIN) > 0:
                raise WrongModel(f"the definition of {name}")
        elif isinstance(value, Fraction):
            exact[name] = rational(value)
        elif isinstance(value, Root) and (number := _recognised(value, basis, field)) is not None:
            exact[name] = number
        else:
            rough[name] = _near(value)
    reading = _Reading(Expansion(script, exact), rough)
    for reason, formula in script.assertions:
        if not formula.is_forall() and not reading.may_be(formula, holding=True):
            raise WrongModel(reason)
    return Solution({**exact, **(reading.corrected(script) if rough else {})}, is_exact=not rough)


def _near(value: Value) -> fmpq:
    return rational(value if isinstance(value, Fraction) else value.approximate())


def _recognised(root: Root, basis: list[Real], field: Field) -> Real | None:
    """The root as an exact number, if it is quadratic or a short relation puts it in the span of `basis`."""
    candidates: list[Real] = []
    if len(root.coefficients) == 3:
        c, b, a = map(fmpq, root.coefficients)
        with suppress(InputError):  # The field is at its limit.
            candidates += [(field.sqrt(b * b - 4 * a * c) * s - b) / (2 * a) for s in (1, -1)]
    elif 1 < len(basis) <= _MOST_RECOGNISED_DEGREE:
        bits = min((len(basis) + 1) * (32 + max(map(abs, root.coefficients)).bit_length()), 4096)
        checkpoint(bits * len(basis) ** 2)
        numbers = [rational(root.approximate(bits)), *(enclose(member, 2 * bits)[0] for member in basis)]
        lattice = [
            [*(int(j == k) for k in range(len(numbers))), (x * 2**bits).floor()]
            for j, x in enumerate(numbers)
        ]
        divisor, *multiples, _ = fmpz_mat(lattice).lll().tolist()[0]
        if divisor:
            candidates.append(
                sum((m * fmpq(-k, divisor) for m, k in zip(basis, multiples, strict=True)), ZERO)
            )
    polynomial = Polynomial({("x",) * power: fmpq(c) for power, c in enumerate(root.coefficients) if c})
    low, high = rational(root.low), rational(root.high)
    inside = (x for x in candidates if sign(x - low) >= 0 and sign(high - x) >= 0)
    return next((x for x in inside if not polynomial.at({"x": x})), None)


class _Reading:
    """Assertions, where the `rough` values may each be off by a rounding."""

    def __init__(self, expansion: Expansion, rough: Mapping[str, Real]) -> None:
        self._expansion = expansion
        self._rough = rough
        self._least = {name: absolute(value) for name, value in rough.items()}
        self._most = {name: value + _PRINTED_WITHIN for name, value in self._least.items()}

    def _range(self, polynomial: Polynomial) -> tuple[int, int]:
        """The least and the greatest sign that it may have."""
        centre = polynomial.at(self._rough)
        moves = (
            absolute(c) * (monomial_at(monomial, self._most) - monomial_at(monomial, self._least))
            for monomial, c in polynomial.terms.items()
        )
        radius = sum(moves, ZERO)
        return sign(centre - radius), sign(centre + radius)

    def may_be(self, formula: FNode, *, holding: bool) -> bool:
        if is_comparison(formula):
            low, high = self._range(self._expansion.difference(formula))
            meeting = {0} if formula.is_equals() else {0, 1} if formula.is_le() else {1}
            return any((possible in meeting) == holding for possible in range(low, high + 1))
        if formula.is_bool_constant():
            return bool(formula.constant_value() == holding)
        negated = formula.is_not() or formula.is_implies()  # Its first part counts the other way.
        parts = (
            self.may_be(part, holding=holding != (negated and not position))
            for position, part in enumerate(formula.args())
        )
        return all(parts) if formula.is_and() == holding else any(parts)

    def corrected(self, script: Script) -> Mapping[str, Real]:
        """The rough values, moved so that the linear comparisons that are nearly tight become so."""
        numbers = {name: number for number, name in enumerate(self._rough, KNOWN + 1)}
        equations = [
            {numbers[m[0]]: c for m, c in difference.terms.items() if m} | {KNOWN: difference.at(self._rough)}
            for comparison in comparisons(script)
            if not comparison.is_lt() and (difference := self._expansion.difference(comparison)).degree == 1
            if self._range(difference) not in ((1, 1), (-1, -1))
        ]
        moves = solution_of([{k: c for k, c in form.items() if c} for form in equations]) or {}
        if any(abs(estimate(move)) > _MOST_CORRECTION for move in moves.values()):
            return self._rough
        return {name: value + moves.get(numbers[name], ZERO) for name, value in self._rough.items()}
