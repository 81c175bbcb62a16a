"""Each rewrite rule, and the normal form, keep a term's value."""

import random
from collections import Counter

import pytest

import qcompile
from qcompile.kernel.terms import term as t
from qcompile.kernel.terms.normal import normalise, summands
from qcompile.kernel.terms.qinf import qinf
from qcompile.kernel.terms.rules import RULES
from qcompile.language import formulas as f
from qcompile.language.expressions import Const
from qcompile.language.query import Post
from tests.expectations import CORPUS
from tests.kernel.terms.semantics import some_state, some_term, value

VARIABLES = [t.Variable(t.Kind.JOIN, name=name) for name in ("a", "bb")]


def meaning(variable, store, rho):
    """Not linear in the state, so that no rule can rely on linearity."""
    quantum = (1 + rho[0, 1].imag + 2 * rho[0, 0].real + 3 * rho[1, 3].real + rho[0, 2].imag) ** 2
    return len(variable.name) * quantum * (1 + store["n"]) + store["m"] ** 2


def assert_same_value(before, after, rng):
    for _ in range(2):
        state = {"n": rng.randrange(5), "m": rng.randrange(5)}, some_state(rng)
        assert value(after, meaning, *state) == pytest.approx(value(before, meaning, *state))


def subterms(term):
    yield term
    if isinstance(term, t.Mix):
        yield from (*subterms(term.left), *subterms(term.right))
    elif not isinstance(term, t.Variable):
        yield from subterms(term.body)


@pytest.mark.parametrize("rule", RULES, ids=lambda rule: rule.__name__)
def test_a_rule_fires_and_keeps_the_value(rule):
    rng, fired = random.Random(0), 0
    for _ in range(2000):
        term = some_term(rng, VARIABLES, rng.randint(1, 3))
        # A rule also meets what other rules have left.
        if isinstance(term, t.Transform) and rng.random() < 0.5:
            term = t.Transform(normalise(term.body), term.actions)
        if (rewritten := rule(term)) is not None:
            assert_same_value(term, rewritten, rng)
            if (fired := fired + 1) == 50:
                break
    assert fired >= 20


def test_the_normal_form_keeps_the_value_and_no_rule_fits_it():
    rng, fired = random.Random(1), Counter()
    for _ in range(80):
        term = some_term(rng, VARIABLES, 5)
        normal = normalise(term, fired)
        assert_same_value(term, normal, rng)
        assert not any(rule(part) for part in subterms(normal) for rule in RULES)
    assert set(fired) == set(RULES)


def test_a_long_program_needs_no_deep_recursion():
    term = VARIABLES[0]
    for k in range(5000):
        term = t.Transform(t.Update(term, t.Chain(t.Assignment("n", Const(k)))), t.Chain(t.Projection(k, 0)))
    (summand,) = summands(term)
    assert [step.value.value for step in summand.store] == list(reversed(range(5000)))
    assert [action.qubit for action in summand.actions] == list(reversed(range(5000)))


def test_the_coin_toss_has_the_five_conditions_of_the_paper():
    system = qinf(qcompile.load(CORPUS / "cointoss.qw")._tree, Post(f.ONE))
    loop, measurement = t.variables_in(system.conditions)
    assert (loop.kind, measurement.kind) == (t.Kind.WHILE, t.Kind.MEASURE)
    assert [(c.bound, [s.variable for s in summands(c.term)]) for c in system.conditions] == [
        (loop, [measurement]),
        (loop, [system.post]),
        (measurement, [loop]),
        (measurement, [loop]),
        (measurement, [loop, loop]),
    ]
    assert [c.premise for c in system.conditions[2:]] == [t.Certain(0, 1), t.Certain(0, 0), t.Uncertain(0)]
