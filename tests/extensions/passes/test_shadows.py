"""Shadows against a direct count, and the order of components against reachability."""

import itertools
import random
from fractions import Fraction

import pytest

import qcompile
from qcompile.answers.questions import Request
from qcompile.answers.solving import decide
from qcompile.kernel.check.question import Query
from qcompile.kernel.model.loops import components


@pytest.mark.parametrize(
    ("first", "second", "charge"),
    [
        ("a + 1", "b + 2*a", "(a*b + 1) % 3"),
        ("a + b + 1", "b + a % 3", "b % 2"),
        ("2*a + 1", "b + b % 3 + 1", "(a + b) % 4"),
        ("a + 1", "b + a", "(a*b <= 2)"),
        ("a + 1", "b + a*a", "(a*b + b == 3)"),
    ],
)
def test_shadows_keep_the_meaning(first, second, charge):
    rounds, test = 6, f"if {charge} {{ tick 1; }}" if charge.endswith(")") else f"tick {charge};"
    text = f"""a := 0; b := 0; n := {rounds};
        while n > 0 {{ n := n - 1; x := coin();
            if x {{ a := {first}; }} else {{ b := {second}; }} {test} }}"""
    total = 0
    for coins in itertools.product([True, False], repeat=rounds):
        store = {"a": 0, "b": 0}
        for coin in coins:
            store["a" if coin else "b"] = eval(first if coin else second, {}, store)
            total += eval(charge, {}, store)
    request = Request(qcompile.load(text), Query(cost="ticks"))
    result = decide(request, without=frozenset(["concrete states"]))
    assert '"name": "shadows"' in result.certificate
    assert Fraction(str(result.bound)) == Fraction(total, 2**rounds)


def test_a_counter_that_can_be_negative_is_not_clipped():
    text = """int a, b; a := 1; b := 1; n := 2;
        while n > 0 { n := n - 1; a := a + 1; b := b - 1; if a*b == 0 { tick 1; } }"""
    assert str(qcompile.solve(text, cost="ticks").bound) == "1"


@pytest.mark.parametrize(
    ("kind", "test", "chance"), [("int[32]", "n % 2 == 0", "1/3"), ("int", "n % 3 == -1", "4/7")]
)
def test_a_signed_remainder_keeps_its_sign(kind, test, chance):
    text = f"""OPENQASM 3; qubit q; {kind} n = 0; bit b = 1;
        while (b) {{ h q; b = measure q; n -= 1; }} if ({test}) t q;"""
    assert str(qcompile.solve(text, cost="tcount").bound) == chance


TOSSES = "k := 0; x := true; while x { k := k + 1; x := coin(); if k % 2 == 0 { tick 1; } }"


@pytest.mark.parametrize(
    ("text", "query", "value"),
    [
        ("k := uniform(1, 7);", {"post": "[k % 3 == 0]"}, "2/7"),
        ("_remainder1 := 5; k := uniform(1, 7);", {"post": "_remainder1*[k % 3 == 0]"}, "10/7"),
        ("int k; k := uniform(1, 2); k := k - 3;", {"post": "k % 5"}, "7/2"),
        (TOSSES, {"post": "k % 3 - 1"}, "1/7"),
        (TOSSES, {"post": "k", "given": "k % 3 == 0"}, "24/7"),
    ],
)
def test_a_post_may_take_any_remainder(text, query, value):
    result = qcompile.solve(text, **query)
    assert result.bound == qcompile.check(result.certificate).bound == value
    assert "simulator" in result.checked


def test_a_distribution_reads_shadows():
    # The cost is half the tosses, rounded down, so it passes 3 from the eighth toss on.
    assert qcompile.distribution(TOSSES, cost="ticks", tail=3).tail == "1/128"


@pytest.mark.parametrize("encoding", ["forall", "exists"])
def test_an_encoding_reads_shadows(encoding):
    assert qcompile.prove(TOSSES, cost="ticks", claim="<= 2/3", encoding=encoding).status == "proved"
    assert qcompile.prove(TOSSES, cost="ticks", claim="<= 3/5", encoding=encoding).status == "unknown"


def test_components_come_after_all_that_they_lead_to():
    chance = random.Random(2)
    for _ in range(200):
        graph = {v: chance.sample(range(9), chance.randrange(3)) for v in range(8)}
        reach = {v: {v, *own} - {8} for v, own in graph.items()}
        for middle, v in itertools.product(graph, graph):
            reach[v] |= reach[middle] if middle in reach[v] else set()
        place = {v: k for k, group in enumerate(components(graph)) for v in group}
        for v, w in itertools.product(graph, graph):
            assert (place[v] == place[w]) == (w in reach[v] and v in reach[w])
            assert w not in reach[v] or place[w] <= place[v]
