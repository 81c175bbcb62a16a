"""The compiler's stages, for `qcompile explain`."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field, replace

from qcompile.answers.term_printer import TermPrinter
from qcompile.budget import checkpoint
from qcompile.encode.denominators import Constraint, PaperSystem, Product
from qcompile.kernel.algebra.polynomials import Polynomial
from qcompile.kernel.algebra.writing import summed, to_formula
from qcompile.kernel.check.question import Question
from qcompile.kernel.model.expectation import KNOWN
from qcompile.kernel.terms.normal import normalise
from qcompile.kernel.terms.qinf import qinf
from qcompile.kernel.terms.rules import Rule
from qcompile.language import formulas as f
from qcompile.language.expressions import Var
from qcompile.language.printing import format_formula, format_program, latex_formula, latex_program
from qcompile.language.tree import Sample, statements_of
from qcompile.symbolic.formulas import polynomial_formula, region_guard

_SYMBOLS = {False: ("≠", "∧", "⇒", "≥"), True: (r"\neq", r"\wedge", r"\Rightarrow", r"\geq")}


@dataclass(slots=True)
class Stage:
    """Each row is a formula with a label, such as the source line it comes from."""

    name: str
    rows: list[tuple[str, str]]
    notes: list[str] = field(default_factory=list)


def stage_of(question: Question, name: str, degree: int, *, latex: bool) -> Stage:
    if name == "program":
        return Stage(name, [("", (latex_program if latex else format_program)(question.program))])
    if name == "polynomial":
        if any(isinstance(own, Sample) for own in statements_of(question.program.body)):
            return Stage(name, [], ["the paper's formula has no draw that reads variables"])
        return _Polynomials(PaperSystem(question, degree), latex).stage()
    system, printer = (
        qinf(question.program, question.problem.quantity),
        TermPrinter(question.program, latex=latex),
    )
    fired: Counter[Rule] = Counter()
    entry, conditions = system.entry, list(system.conditions)
    if name == "normal":
        entry = normalise(entry, fired)
        conditions = [replace(condition, term=normalise(condition.term, fired)) for condition in conditions]
    rows = [("entry", printer.term(entry))]
    rows += [(f"line {c.bound.span.line}" if c.bound.span else "", printer.condition(c)) for c in conditions]
    return Stage(name, rows, [f"{count} × {rule.__name__}: {rule.__doc__}" for rule, count in fired.items()])


class _Polynomials:
    def __init__(self, system: PaperSystem, latex: bool) -> None:
        self._system = system
        self._latex = latex

    def stage(self) -> Stage:
        system = self._system
        rows = [*self._templates(), *((f"line {c.line}", self._constraint(c)) for c in system.conditions())]
        note = (
            "A[j,k] and B[j,k] are the real and imaginary parts of rho[j,k]; each template is also 0 or more"
        )
        varying = ["each unknown is a function of the parameters"] * bool(system.context.program.parameters)
        return Stage("polynomial", rows, [note, *varying])

    def _templates(self) -> Iterator[tuple[str, str]]:
        system = self._system
        for label in system.labels:
            text = self._text(summed(map(self._product, system.value(label))))
            yield "template", f"X_{{{label.name}}} = {text}" if self._latex else f"X_{label.name} = {text}"

    def _text(self, formula: f.Formula) -> str:
        return (latex_formula if self._latex else format_formula)(formula, None)

    def _polynomial(self, polynomial: Polynomial) -> f.Formula:
        return polynomial_formula({monomial: {0: c} for monomial, c in polynomial.terms.items()})

    def _product(self, product: Product) -> f.Formula:
        checkpoint()
        unknown = [] if product.unknown == KNOWN else [f.Classical(Var(f"c{product.unknown}"))]
        powers = (f.Power(self._polynomial(factor), power) for factor, power in product.powers.items())
        return f.Product((to_formula(product.coefficient), *unknown, *powers))

    def _constraint(self, constraint: Constraint) -> str:
        differs, conjunction, implies, at_least = _SYMBOLS[self._latex]
        region = constraint.region
        premises = [self._text(f.Classical(region_guard(region, self._system.domain)))] if region else []
        premises += [f"{self._text(self._polynomial(zero))} = 0" for zero in constraint.zeros]
        premises += [f"{self._text(self._polynomial(other))} {differs} 0" for other in constraint.non_zeros]
        conclusion = f"{self._text(summed(map(self._product, constraint.products)))} {at_least} 0"
        return f"{f' {conjunction} '.join(premises)} {implies} {conclusion}" if premises else conclusion
