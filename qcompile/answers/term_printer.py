"""Terms and side conditions in the paper's notation, as text or LaTeX."""

from __future__ import annotations

from collections.abc import Mapping

from qcompile.kernel.terms.term import (
    Action,
    Assignment,
    Certain,
    Chance,
    Condition,
    Mix,
    Premise,
    Probability,
    Projection,
    StoreStep,
    Term,
    Transform,
    Uncertain,
    Update,
    Variable,
)
from qcompile.language.expressions import Const, Type
from qcompile.language.formulas import Classical, Number, Product
from qcompile.language.listing import LatexListing, ProgramPrinter
from qcompile.language.tree import Apply, Noise, Program

_TEXT = {
    "label": "X_{}",
    "assign": "{} := {}",
    "tick": "tick {}",
    "gate": "{} {}",
    "projection": "m{} {}",
    "outcome": "p{}({})",
    "after": "{} ∘ {}",
    "mix": "{} +_{{{}}} {}",
    "certain": "{} = 0",
    "uncertain": "{} ≠ 0 ≠ {}",
    "condition": "{} ⊢ {} ≤ {}",
    ";": "; ",
}
_LATEX = _TEXT | {
    "label": "X_{{{}}}",
    "tick": r"\mathsf{{tick}}\ {}",
    "gate": r"\phi_{{{}}}({})",
    "projection": "m_{{{},{}}}",
    "outcome": "p_{{{},{}}}",
    "after": r"{} \circ {}",
    "uncertain": r"{} \neq 0 \neq {}",
    "condition": r"{} \vdash {} \leq {}",
    ";": r";\ ",
}


class TermPrinter:
    """Within one pair of brackets, steps stand in the order they run."""

    def __init__(self, program: Program, *, latex: bool) -> None:
        self.listing = LatexListing(program) if latex else ProgramPrinter(program)
        self._forms: Mapping[str, str] = _LATEX if latex else _TEXT
        self._types = program.variables

    def _fill(self, form: str, *values: object) -> str:
        return self._forms[form].format(*values)

    def condition(self, condition: Condition) -> str:
        term, sample = self.term(condition.term), condition.bound.sample
        term += f"[{self.listing.sample(sample)}]" if sample else ""
        return self._fill("condition", self.premise(condition.premise), term, self.term(condition.bound))

    def premise(self, premise: Premise) -> str:
        match premise:
            case Certain(qubit, outcome):
                return self._fill("certain", self._outcome(qubit, 1 - outcome))
            case Uncertain(qubit):
                return self._fill("uncertain", self._outcome(qubit, 0), self._outcome(qubit, 1))
        return self.listing.expr(premise)

    def term(self, term: Term, *, inner: bool = False) -> str:
        brackets = []
        while isinstance(term, Update | Transform):
            steps = (
                map(self._step, term.store) if isinstance(term, Update) else map(self._action, term.actions)
            )
            brackets.append(f"[{self._forms[';'].join(steps)}]")
            term = term.body
        if isinstance(term, Variable):
            text = self._fill("label", self.listing.code.name(term.name)) if term.name else "X"
        else:
            text = self._mix(term)
            text = f"({text})" if brackets or inner else text
        return text + "".join(reversed(brackets))

    def _mix(self, mix: Mix) -> str:
        left, right = self.term(mix.left, inner=True), self.term(mix.right, inner=True)
        return self._fill("mix", left, self._probability(mix.probability), right)

    def _step(self, step: StoreStep) -> str:
        if isinstance(step, Assignment):
            number = self._types.get(step.target, Type.BOOL) is not Type.BOOL
            return self._fill(
                "assign", self.listing.code.name(step.target), self.listing.expr(step.value, number)
            )
        amount = () if step.amount == Const(1) else (Classical(step.amount),)
        return self._fill("tick", self.listing.formula(Product((Number(step.weight), *amount))))

    def _action(self, action: Action) -> str:
        qubit = self.listing.code.qubit
        if isinstance(action, Projection):
            return self._fill("projection", action.outcome, qubit(action.qubit))
        if isinstance(action, Noise):
            return self._fill(
                "gate", self.listing.channel(action.channel), ", ".join(map(qubit, action.targets))
            )
        assert isinstance(action, Apply)
        return self._fill("gate", self.listing.gate(action), ", ".join(map(qubit, action.qubits)))

    def _outcome(self, qubit: int, outcome: int) -> str:
        return self._fill("outcome", outcome, self.listing.code.qubit(qubit))

    def _probability(self, probability: Probability) -> str:
        if isinstance(probability, Chance):
            return self.listing.formula(probability.value)
        text = self._outcome(probability.qubit, 0)
        if probability.after is None:
            return text
        return self._fill("after", text, f"[{self._forms[';'].join(map(self._action, probability.after))}]")
