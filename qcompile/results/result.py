"""The answer to a query."""

from __future__ import annotations

import sys
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any, Final

from qcompile.display.text import LONG, elided, rounded_up
from qcompile.kernel.check.certificate import Status
from qcompile.language.formulas import Formula
from qcompile.language.printing import latex_formula
from qcompile.language.tree import Program

FORMAT = 1
INFINITE: Final = "infinite"  # In place of an expectation, for an infinite figure
_WEAKEST_FIRST = (Status.UNKNOWN, Status.INFINITE, Status.APPROXIMATE, Status.UPPER_BOUND, Status.EXACT)


def weakest(statuses: Iterable[Status]) -> Status:
    """The status of a whole whose parts come from `solve`."""
    return min(statuses, key=_WEAKEST_FIRST.index, default=Status.EXACT)


@dataclass(frozen=True, slots=True, kw_only=True)
class Result:
    """docs/api.md describes the fields; `status` says what the others claim."""

    status: Status
    bound: str | None = None
    value: float | None = None
    solver: str | None = None
    checked: tuple[str, ...] = ()
    witness: str | None = None
    reason: str | None = None
    hint: str | None = None
    warnings: tuple[str, ...] = ()
    details: Mapping[str, Any] = field(default_factory=dict)
    _formula: tuple[Formula, Program] | None = field(default=None, repr=False, compare=False)
    _certificate: Callable[[], str] | None = field(default=None, repr=False, compare=False)
    _false_if: frozenset[Status] = field(default=frozenset(), repr=False, compare=False)

    def __bool__(self) -> bool:
        """A result of `prove` is true only where proved, and one of `check` only where confirmed."""
        return self.status not in self._false_if

    @property
    def expression(self) -> Any:
        """The bound as a sympy expression, `oo` if it is infinite, or None."""
        import sympy

        from qcompile.results.symbolic import to_sympy

        if self._formula is None:
            return sympy.oo if self.status is Status.INFINITE else None
        return to_sympy(*self._formula)

    @property
    def certificate(self) -> str | None:
        """The proof as JSON text, which `check` confirms."""
        return self._certificate() if self._certificate else None

    @property
    def error(self) -> float | None:
        """With `approximate`: a proved bound on the distance to the true value, or None if there is none."""
        return self.details.get("error")

    @property
    def excluded(self) -> str | None:
        """An expectation in the parameters. Nothing is claimed where it is 0."""
        return self.details.get("excluded")

    @property
    def series(self) -> str | None:
        """The bound's first terms, for one parameter whose range starts at 0."""
        return self.details.get("series")

    @property
    def holds_for(self) -> list[list[float]] | None:
        """The intervals of the one parameter on which the claim holds."""
        return self.details.get("holds_for")

    @property
    def attempts(self) -> list[Any]:
        """What the search tried, in order."""
        return list(self.details.get("attempts", ()))

    def to_dict(self) -> dict[str, Any]:
        """What `--json` prints."""
        names = ("bound", "value", "error", "excluded", "solver", "witness", "reason", "hint")
        named = {name: getattr(self, name) for name in names}
        listed = {"checked": list(self.checked), "warnings": list(self.warnings)}
        return {"format": FORMAT, "status": self.status.value, **named, **listed, **self.details}

    def __str__(self) -> str:
        return (
            f"{self.status}: {text}"
            if (text := self.bound or self.reason or self.witness)
            else str(self.status)
        )

    def _decimal(self, digits: int = 12) -> str:
        """The bound with decimals for its numbers."""
        from qcompile.results.decimals import in_decimals

        if self.value is not None and abs(self.value) >= sys.float_info.min:
            return f"{self.value:.{digits}g}"
        return in_decimals(*self._formula) if self._formula else ""

    def _brief(self) -> str:
        """The bound if it is short, and else its series or its decimals."""
        if len(self.bound or "") <= LONG:
            return self.bound or self.status.value
        if self.series:
            return f"{self.series} + …"
        decimal = self._decimal()
        if self.bound and len(self.bound) < min(4 * LONG, 1.2 * len(decimal)):
            return self.bound  # Its numbers are short already.
        return f"≈ {elided(decimal, 4 * LONG)}"

    def _repr_latex_(self) -> str | None:
        words = rf"\text{{{self.status.value.replace('_', ' ')}}}"
        if not self._formula:
            return None if self.reason or self.witness else f"${words}$"
        if len(self.bound or "") > 4 * LONG:
            return None
        error = "" if self.error is None else rf" \pm \text{{{rounded_up(self.error)}}}"
        unless = r" \text{, but see excluded}" if self.excluded else ""
        return rf"${latex_formula(*self._formula)}{error} \quad ({words}{unless})$"

    def _repr_pretty_(self, printer: Any, cycle: bool) -> None:
        """What IPython shows, and a notebook where there is no LaTeX."""
        printer.text(f"{self.status}: {self._brief()}" if self.bound else str(self))
