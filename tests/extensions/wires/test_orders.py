"""A certificate records the order in which a wide sum is eliminated."""

import json

import pytest

import qcompile
from qcompile.extensions.wires import summing
from qcompile.kernel.check.writing import dumps
from tests.extensions.wires.test_wires import QUIET, memory
from tests.kernel.model.programs import solved


@pytest.fixture
def document(monkeypatch):
    monkeypatch.setattr(summing, "NARROW", 0)
    return json.loads(dumps(*solved(memory("repetition_code:memory", 3, 2, 0.125), post=f"[L0 and {QUIET}]")))


def orders_of(document):
    orders = document["parts"][0]["model"]["passes"][0]["orders"]
    assert any(len(order) > 3 for order in orders.values())
    return orders


def test_the_checker_plans_nothing_that_is_recorded(document, monkeypatch):
    monkeypatch.delattr(summing, "best_plan")
    assert orders_of(document) and qcompile.check(json.dumps(document)).bound == document["bound"]


@pytest.mark.parametrize(
    "change",
    [
        lambda order: order[:1] + order[:0:-1],
        lambda order: order[:-1],
        lambda order: order + order[-1:],
        lambda order: [7, *order[1:]],
        lambda order: [],
    ],
    ids=["reversed", "too short", "twice", "rearranged", "empty"],
)
def test_no_order_changes_the_value(document, change):
    orders = orders_of(document)
    orders |= {digest: change(order) for digest, order in orders.items()}
    assert qcompile.check(json.dumps(document)).bound == document["bound"]
