"""The reduced ∃∀ problem: unknowns, and obligations whose solutions prove a claim."""

from __future__ import annotations

from dataclasses import dataclass, field

from qcompile.encode.templates import Shape, Templates, Unknowns
from qcompile.kernel.algebra.numbers import ONE, Real
from qcompile.kernel.algebra.regions import EVERYWHERE
from qcompile.kernel.model.expectation import Expectation, minus
from qcompile.kernel.model.graph import Node
from qcompile.kernel.model.problem import Inputs
from qcompile.kernel.rules.lower import covered, vanishing
from qcompile.kernel.rules.obligations import Obligation, on_inputs
from qcompile.kernel.rules.upper import bounding
from qcompile.language.query import Relation

DEFAULT_DEGREE = 2
BELOW = (Relation.LT, Relation.LE, Relation.EQ)
ABOVE = (Relation.GT, Relation.GE, Relation.EQ)


@dataclass(slots=True)
class System:
    """Templates are added one by one; each method returns the bound that a solution proves at the entry."""

    unknowns: Unknowns = field(default_factory=Unknowns)
    obligations: list[Obligation] = field(default_factory=list)
    equations: list[Obligation] = field(default_factory=list)  # Those that are to hold with equality
    examples: list[Real] = field(default_factory=list)  # Functions of the parameters that an unknown may be
    margins: list[int] = field(default_factory=list)  # Unknowns that must be positive
    poles: Real = ONE  # The question has no meaning where this polynomial in the parameters is 0.

    def upper(self, templates: Templates, shape: Shape) -> tuple[dict[Node, Expectation], Expectation]:
        invariant = {**self.unknowns.template("upper", shape), **templates.given}
        for cuts in templates.alternatives:
            stepped = cuts.model.step(invariant)
            self.obligations += bounding(cuts, invariant, stepped)
        return invariant, templates.cuts.at_entry(stepped)

    def lower(
        self, templates: Templates, shape: Shape, visits_shape: Shape
    ) -> tuple[dict[Node, Expectation], dict[Node, Expectation], Expectation]:
        invariant = self.unknowns.template("lower", shape)
        visits = self.unknowns.template("visits", visits_shape)
        for cuts in templates.alternatives:
            stepped = cuts.model.step(invariant)
            self.obligations += covered(cuts, invariant, stepped)
            self.obligations += vanishing(cuts, invariant, visits)
        return invariant, visits, templates.cuts.at_entry(stepped)

    def at_most(self, smaller: Expectation, larger: Expectation, inputs: Inputs, *, strict: bool) -> None:
        margin: Expectation = {}
        if strict:
            self.margins.append(self.unknowns.fresh("margin"))
            margin = {(EVERYWHERE, (), self.margins[-1]): {0: ONE}}
        self.obligations += on_inputs(minus(larger, smaller, margin), inputs)
