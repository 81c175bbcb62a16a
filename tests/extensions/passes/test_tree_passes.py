"""The passes on a program's tree, against values that Python or a person works out."""

import json
import random
import sys
from dataclasses import dataclass, replace
from fractions import Fraction

import pytest

import qcompile
from qcompile.answers.questions import Request
from qcompile.answers.solving import decide
from qcompile.budget import TooLarge
from qcompile.cli.main import main
from qcompile.extension_table import ASKING_PASSES, IMPLIED_PASSES, PASSES, extension
from qcompile.extensions.decoders.decoded import Decoded
from qcompile.extensions.passes.given import Given
from qcompile.extensions.passes.remainders import Remainders
from qcompile.extensions.passes.scaled import Scaled
from qcompile.extensions.passes.shadows import Shadows
from qcompile.extensions.wires.wiring import Wires
from qcompile.kernel.check.question import Query, Question
from qcompile.kernel.model.expectation import constant, number_of
from qcompile.kernel.model.graph import Splitting
from qcompile.kernel.model.model import Reduction, model_of
from qcompile.kernel.model.problem import Enclosure, TreePass
from qcompile.kernel.model.space import Basis
from qcompile.language import formulas as f
from qcompile.language import tree
from qcompile.language.effects import rewritten
from qcompile.language.expressions import TRUE, Const, Op, Operation, Var
from qcompile.language.limits import DEFAULT_LIMITS
from qcompile.language.query import Post

TOSSES = "k := 0; x := true; while x { k := k + 1; x := coin(); }"
PYTHON = {Op.DIV: "//", Op.MOD: "%", Op.BIT_AND: "&", Op.BIT_OR: "|", Op.BIT_XOR: "^"}


def question_of(text, **query):
    return Question(qcompile.load(text)._tree, Query(**query), DEFAULT_LIMITS)


def value_of(problem, *passes):
    """Of a program with no loop, through the passes and back."""
    model = model_of(problem, Reduction(Basis.PAULI, Splitting(frozenset()), passes=passes))
    value = model.space.at_entry(model.step({}).get(model.entry, {}))
    return Fraction(str(number_of(model.problem.carried_back(Enclosure(value, value, {})).lower)))


@pytest.mark.parametrize("name", PASSES | ASKING_PASSES | IMPLIED_PASSES)
def test_a_pass_has_the_name_that_the_table_gives_it(name):
    assert extension(name).name == name


def random_expression(chance, depth):
    """As a tree, and as Python."""
    if not depth:
        return Var("k"), "k"
    left, text = random_expression(chance, depth - 1)
    op = chance.choice([*PYTHON, *PYTHON, Op.ADD, Op.SUB, Op.MUL, Op.LT, Op.EQ])
    if op in (Op.DIV, Op.MOD):
        right = chance.choice([1, 2, 3, 4, 5, 100, -3])
    elif chance.random() < 0.7:
        right = chance.choice([*range(-9, 10), 200])
    else:
        other, written = random_expression(chance, depth - 1)
        return Operation(op, (left, other)), f"({text} {op.value} {written})"
    return Operation(op, (left, Const(right))), f"({text} {op.value} {right})"


def test_division_and_bit_operations_in_a_post_keep_their_value():
    problem = question_of("int k; k := uniform(0, 12); k := 3*k - 17;", post="k").problem
    chance = random.Random(1)
    for _ in range(150):
        expr, text = random_expression(chance, chance.randint(1, 3))
        asked = replace(problem, quantity=Post(f.Classical(expr)))
        step = Remainders.needed_by(problem.context.program, [asked.quantity])
        expected = Fraction(sum(eval(text, {"k": 3 * k - 17}) for k in range(13)), 13)
        assert value_of(asked, step) == expected, text


@pytest.mark.parametrize(
    ("post", "value"), [("div(k, 2)", "2/3"), ("div(k, 3)", "2/7"), ("k & 2", "4/5"), ("k | 1", "7/3")]
)
def test_a_counter_stays_symbolic_under_division_by_a_small_number(post, value):
    result = qcompile.solve(TOSSES, post=post)
    assert result.bound == qcompile.check(result.certificate).bound == value


@pytest.mark.parametrize(
    "held", [[("k", Const(1))], [("a", Const(1))] * 2, [("a", Var("b")), ("b", Var("k"))]]
)
def test_a_remainder_needs_a_variable_of_its_own(held):
    with pytest.raises(TooLarge, match="not new"):
        Remainders(tuple(held)).apply(question_of("k := 2;", post="k").problem)


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("x := coin(); if n > 0 { k := 1; } else { k := 2; }", "1 + [n == 0]"),
        ("k := uniform(1, 4); if n > 0 { x := k > 1; } else { x := k > 3; }", "3 + [n == 0]"),
        ("requires n > 0; k := uniform(1, 4); x := n > 0 and k > 2;", "7/2"),
    ],
)
def test_the_chance_of_a_guard_may_come_region_by_region(text, value):
    result = qcompile.solve(text, post="k", given="x")
    assert qcompile.check(result.certificate).status == "exact"
    assert qcompile.prove(text, post="k", given="x", claim=f"== {value}").status == "proved"


def test_a_guard_that_some_input_never_meets_gives_no_answer():
    result = qcompile.solve("k := uniform(1, 4); x := n > 0 and k > 2;", post="k", given="x")
    assert result.status == "unknown" and "probability 0" in result.reason


def test_bounds_do_not_come_back_through_a_guard_without_its_chance():
    problem = Given(TRUE).apply(question_of("k := 2;", post="k").problem)
    with pytest.raises(TooLarge, match="chance of the guard"):
        problem.carried_back(Enclosure(None, constant({}), {}))


@dataclass(frozen=True)
class Heads(TreePass):
    name = "heads"

    def program(self, program):
        def fixed(own):
            return (tree.Assign(own.target, TRUE, own.span) if isinstance(own, tree.Coin) else own,)

        return replace(program, body=rewritten(program.body, fixed))


def test_a_new_pass_serves_a_question_and_a_problem_alike():
    text = "k := 0; x := false; y := true; if y { x := coin(); } if x { k := 6; }"
    plain = question_of(text, post="k").problem
    assert value_of(plain) == 3
    assert value_of(plain, Heads(), Wires()) == 6
    assert value_of(question_of(text, post="k", passes=(Heads(),)).problem) == 6


def test_a_new_pass_needs_only_its_line_in_the_table_to_be_stored_and_checked(monkeypatch):
    monkeypatch.setitem(sys.modules, "qcompile.heads", sys.modules[__name__])
    monkeypatch.setitem(ASKING_PASSES, "heads", "heads:Heads")
    program = qcompile.load("k := uniform(1, 4); x := coin(); if x { k := k + 6; }")
    result = decide(Request(program, Query(post="k % 5", given="k > 3", passes=(Heads(),))))
    assert result.bound == qcompile.check(result.certificate).bound == "9/4"
    assert "simulator" in result.checked
    document = json.loads(result.certificate)
    assert [step["name"] for step in document["passes"]] == ["heads", "given", "remainders"]
    for wrong in ([{"name": "heads"}], [{"name": "wires"}], [{"name": "instrumented"}], [3]):
        with pytest.raises(qcompile.InputError, match="not a well-formed"):
            qcompile.check(json.dumps(document | {"passes": wrong}))
    with pytest.raises(qcompile.CertificateError):
        qcompile.check(json.dumps(document | {"passes": document["passes"][1:]}))


@pytest.mark.parametrize("later", [Heads(), Wires(), Shadows()])
def test_a_pass_on_the_tree_cannot_follow_one_below_it(later):
    with pytest.raises(TooLarge, match="cannot follow"):
        later.apply(Wires().apply(question_of(TOSSES, post="k").problem))


def test_a_pass_records_what_it_chose():
    problem = question_of(TOSSES.replace("x := coin();", "x := coin(); tick k % 3;"), cost="ticks").problem
    assert Shadows().apply(problem).passes == (Shadows((("k", 3, True),)),)
    with pytest.raises(TooLarge, match="no variable"):
        Shadows((("j", 3, True),)).apply(problem)


@pytest.mark.parametrize("inner", ["", "b = 1; while (b) { h q; b = measure q; reset q; }" * 3])
def test_a_sized_counter_around_inner_loops_has_its_mean(inner):
    text = f"""OPENQASM 3; qubit q; bit b; int[64] n = 0; bit go = 1;
        while (go) {{ n += 1; {inner} h q; go = measure q; reset q; }}"""
    result = qcompile.solve(text, post="n")
    assert (result.status, result.bound) == ("approximate", "2") and result.error < 1e-100


FLIP = "X_ERROR(0.1) 0\nM 0\nDETECTOR rec[-1]\nOBSERVABLE_INCLUDE(0) rec[-1]\n"
ASKING = {"decoded": (Decoded("mine"), "decoder:   mine"), "scaled": (Scaled(), "scaled:    all noise")}


@pytest.mark.parametrize("name", [*ASKING_PASSES, *IMPLIED_PASSES])
def test_a_part_cannot_change_what_is_asked(name):
    """A decoder's assignment would be one more step."""
    document = json.loads(qcompile.solve(FLIP, cost="steps").certificate)
    document["parts"][0]["model"]["passes"] = [{"name": name, "decoder": "mine"}]
    document["bound"] = str(int(document["bound"]) + 1)
    with pytest.raises(qcompile.InputError, match="no pass of a part"):
        qcompile.check(json.dumps(document))


def test_check_shows_each_pass_that_changes_what_is_asked(tmp_path, capsys):
    steps, rows = zip(*map(ASKING.__getitem__, ASKING_PASSES), strict=True)
    path = tmp_path / "proof.json"
    path.write_text(decide(Request(FLIP, Query(post="[failed]", passes=steps))).certificate, encoding="utf-8")
    assert main(["check", str(path)]) == 0
    printed = capsys.readouterr().out
    assert all(row in printed for row in rows)


@pytest.mark.parametrize(
    ("text", "names", "reason"),
    [
        (FLIP, ["decoded", "decoded"], "no other decoder"),
        ("bool D0, L0; skip;", ["decoded"], "needs a Stim circuit"),
        (FLIP, ["scaled", "scaled"], "scale of the noise"),
        (FLIP, ["given"], "not those of its query"),
    ],
)
def test_a_question_takes_only_passes_that_apply(text, names, reason):
    document = json.loads(qcompile.solve(text, post="[L0]").certificate)
    document["passes"] = [{"name": name, "decoder": "mine"} for name in names]
    with pytest.raises(qcompile.InputError, match=reason):
        qcompile.check(json.dumps(document))
