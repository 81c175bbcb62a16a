"""From a solution of the paper's formula, with its polynomial for each label, to invariants at the loops."""

from __future__ import annotations

from collections.abc import Mapping

from qcompile.encode.denominators import PaperSystem
from qcompile.kernel.algebra import pauli
from qcompile.kernel.algebra.numbers import Real
from qcompile.kernel.algebra.polynomials import Polynomial
from qcompile.kernel.algebra.regions import EVERYWHERE
from qcompile.kernel.check.parts import Bounds
from qcompile.kernel.model.expectation import KNOWN, Expectation, add_term, fix, key_of
from qcompile.kernel.model.moments import linear_form, string_named
from qcompile.kernel.rules.cuts import named
from qcompile.kernel.rules.judge import Rejected
from qcompile.kernel.rules.upper import Upper
from qcompile.language.expressions import Type
from qcompile.search.invariants.written import annotated_templates
from qcompile.search.state import Search


def confirmed_labels(system: PaperSystem, values: Mapping[int, Real], search: Search) -> Bounds:
    """Where a loop's guard holds, the polynomial at its head is also a bound at the start of its body."""
    templates, solved = annotated_templates(search), _at_labels(system, values)
    model = templates.model

    def confirmed(dead_bits: int) -> Bounds:
        invariant = dict(templates.given)
        for cut in model.cuts:
            if cut not in invariant:
                # The checker follows no variable that the quantity does not depend on.
                dead = {
                    name: dead_bits if kind is Type.BOOL else 0
                    for name, kind in system.domain.types.items()
                    if name not in model.flow.live[cut.label]
                }
                invariant[cut] = model.at(cut, fix(solved.get(cut.label.name, {}), dead, system.domain))
        return search.confirm(templates, Upper(named(invariant)))

    try:
        return confirmed(dead_bits=0)
    except Rejected:
        return confirmed(dead_bits=1)


def _at_labels(system: PaperSystem, values: Mapping[int, Real]) -> dict[str, Expectation]:
    density = system.density
    entries = {
        name: linear_form(pauli.from_matrix(observable, density.qubits).items())
        for name, observable in density.observables.items()
    }
    solved: dict[str, Expectation] = {}
    for (label, monomial), number in system.unknowns.items():
        if value := values.get(number):
            for names, c in Polynomial.of(*monomial).substitute(entries).terms.items():
                classical = tuple(name for name in names if not string_named(name))
                key = key_of(list(filter(None, map(string_named, names))))
                add_term(solved.setdefault(label.name, {}), (EVERYWHERE, classical, KNOWN), {key: c}, value)
    return solved
