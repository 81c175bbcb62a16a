"""What the checker does around every rule, and the manual's recipe for a new one."""

import doctest
import json
import re
import sys
from dataclasses import dataclass
from pathlib import Path
from types import ModuleType

import pytest

import qcompile
from qcompile import InputError
from qcompile.extension_table import PASSES, RULES, extension
from qcompile.kernel.model.problem import TreePass
from qcompile.language.formulas import negated
from qcompile.language.query import Post
from tests.kernel.check.kinds import check, document_of
from tests.kernel.check.test_forgeries import assert_rejected, expectation

MANUAL = Path(__file__).parents[3] / "docs" / "architecture.md"

# The cost alternates, so a constant share of what is left covers two rounds but not one.
PAIRS = "x := true; odd := true; while x { if odd { tick 2; } odd := not odd; x := coin(); }"


def with_rules(document, *rules):
    document["parts"][0]["rules"] = list(rules)
    return document


def upper_bound(document, bound):
    document["conclusion"] |= {"status": "upper_bound", "lower": None}
    return document | {"status": "upper_bound", "bound": bound}


@pytest.fixture
def manual(monkeypatch):
    """The manual's rule, in a file of its own and with its line in the table."""
    module = ModuleType("qcompile.extensions.twice")
    monkeypatch.setitem(sys.modules, module.__name__, module)
    monkeypatch.setitem(RULES, "twice", "extensions.twice:Twice")
    blocks = re.findall(r"```pycon\n(.*?)```", MANUAL.read_text(encoding="utf-8"), re.S)
    for example in doctest.DocTestParser().get_examples("".join(blocks)):
        exec(example.source, vars(module))
    return module


def pairs(rule, first, second):
    document = json.loads(qcompile.solve(PAIRS, cost="ticks").certificate)
    assert document["bound"] == "8/3"
    values = {"w1 odd=1 x=1": expectation({"1": first}), "w1 odd=0 x=1": expectation({"1": second})}
    return upper_bound(with_rules(document, {"name": rule, "invariant": values}), str(first))


@pytest.mark.usefixtures("manual")
def test_a_new_rule_needs_a_file_and_a_line():
    assert_rejected(pairs("upper", 3, 9), "one more round")
    result = check(pairs("twice", 3, 9))
    assert (result.status, result.bound) == ("upper_bound", "3")
    assert json.loads(result.certificate)["parts"][0]["rules"] == pairs("twice", 3, 9)["parts"][0]["rules"]
    assert_rejected(pairs("twice", 2, 9), "one more round")


@pytest.mark.usefixtures("manual")
def test_a_new_rule_cannot_forget_the_rounded_gates():
    document = document_of("rounded")
    invariant = document["parts"][0]["rules"][0]["invariant"]
    document = upper_bound(with_rules(document, {"name": "twice", "invariant": invariant}), document["bound"])
    assert_rejected(document, "but proves approximate")


def test_a_rule_with_no_model_hangs_on_every_rounded_gate(manual, monkeypatch):
    monkeypatch.setattr(manual.Twice, "apply", lambda self, setting, shown: manual.replace(shown, upper={}))
    document = with_rules(document_of("rounded"), {"name": "twice", "invariant": {}})
    document["parts"][0]["model"] = None
    assert_rejected(upper_bound(document, "1"), "but proves approximate")


@pytest.mark.parametrize("name", RULES)
def test_a_rule_is_stored_under_its_name_in_the_table(name):
    assert extension(name).name == name


def test_a_part_needs_a_rule():
    assert_rejected(with_rules(document_of("pauli")), "names no rule")


def test_a_rule_on_cuts_needs_a_model():
    document = document_of("pauli")
    document["parts"][0]["model"] = None
    assert_rejected(document, "needs a model")


def test_one_step_gives_no_value_for_a_loop():
    assert_rejected(
        with_rules(document_of("pauli"), {"name": "direct"}) | {"bound": "0"}, "needs an invariant"
    )


def test_a_rule_for_any_sign_does_not_excuse_the_next():
    document = document_of("bounded")
    document["parts"][0]["rules"].append({"name": "unrolling", "depth": 0})
    assert_rejected(document, "post is not negative")


@pytest.mark.parametrize("name", ["twice", "wires", "upgrade", "os:system"])
def test_only_a_rule_of_the_table_is_loaded(name):
    with pytest.raises(InputError, match="knows no rule"):
        check(with_rules(document_of("pauli"), {"name": name}))


def test_the_sign_is_that_of_the_post_after_the_passes(monkeypatch):
    @dataclass(frozen=True)
    class Negated(TreePass):
        name = "negated"

        def quantity(self, quantity):
            return Post(negated(quantity.formula))

    module = ModuleType("qcompile.extensions.negated")
    module.Negated = Negated
    monkeypatch.setitem(sys.modules, module.__name__, module)
    monkeypatch.setitem(PASSES, "negated", "extensions.negated:Negated")
    document = with_rules(document_of("pauli"), {"name": "unrolling", "depth": 0})
    document["parts"][0]["model"]["passes"] = [{"name": "negated"}]
    assert_rejected(document, "post is not negative")
