import random
from fractions import Fraction
from pathlib import Path

import pytest
import z3

from qcompile.bench.models.evaluation import evaluate
from qcompile.cli.main import main
from qcompile_backends import Approximation, Root
from tests.backends.fakes import script, write_config
from tests.bench.batches import bench, rows, run

pytestmark = pytest.mark.usefixtures("in_scratch")
SQRT = {n: Root((-n, 0, 1), Fraction(1), Fraction(3)) for n in (2, 3, 6)}
VALUES = {"x": SQRT[2], "y": SQRT[3], "z": SQRT[6], "rough": Approximation(Fraction(1)), "n": Fraction(-7)}
DECLARED = "".join(f"(declare-const {name} {'Int' if name == 'n' else 'Real'})" for name in VALUES)


def finding(commands):
    return evaluate(f"{DECLARED}{commands}(check-sat)", VALUES).model


@pytest.mark.parametrize(
    ("assertion", "found"),
    [
        ("(= (* x y) z)", "confirmed"),
        (f"(= (* x y) (+ z 0.{'0' * 200}1))", "bad"),
        ("(< 1.4142135623730950488 x 1.4142135623730950489 y)", "confirmed"),
        ("(distinct (* x x) (- (* y y) 1))", "bad"),
        ("(let ((x y) (y x)) (let ((x (- x))) (< x (- y) y)))", "confirmed"),
        ("(= (/ 1 (+ n 7)) 0)", "unchecked"),
        ("(or (= (/ 1 0) 5) ((_ divisible 7) n))", "confirmed"),
        ("(= rough 1)", "unchecked"),
        ("(and (= rough 1) (> n 0))", "bad"),
        ("(forall ((x Real)) (> x 0))", "unchecked"),
        ("(ite (> rough 0) true false)", "unchecked"),
        pytest.param("(not " * 5001 + "true" + ")" * 5001, "bad", id="deep"),
        pytest.param("(let ((n (* n n))) " * 99 + "(> n 0)" + ")" * 99, "unchecked", id="huge"),
    ],
)
def test_an_assertion(assertion, found):
    assert finding(f"(assert {assertion})") == found


@pytest.mark.parametrize(
    ("commands", "found"),
    [
        ("(define-fun f ((x Int)) Int (+ x n))(assert (let ((n 0)) (= (f 7) n)))", "confirmed"),
        ("(declare-fun abs (Real) Real)(assert (< (abs x) 0))", "unchecked"),
        ("(assert (! (> x 0) :named a))(assert (not a))", "bad"),
        ("(push 2)(assert false)(pop 1)(push 1)(assert false)(pop 2)", "confirmed"),
        ("(push 1)(assert false)(push 1)(pop 1)", "bad"),
        ("(check-sat-assuming ((> n 0)))", "bad"),
    ],
)
def test_commands(commands, found):
    assert finding(commands) == found


def test_an_integer_must_be_whole():
    assert evaluate("(declare-const n Int)(check-sat)", {"n": Fraction(1, 2)}).model == "bad"


def test_operators_agree_with_z3():
    chance = random.Random(0)
    forms = {
        "I": [
            "(+ I I I)",
            "(- I)",
            "(- I I I)",
            "(* I I)",
            "(div I I)",
            "(mod I I)",
            "(abs I)",
            "(to_int R)",
        ],
        "R": ["(/ R R)", "(to_real I)", "(- R R)", "(ite B R R)"],
        "B": ["(< R R R)", "(>= I I)", "(<= I I)", "(> R R)", "(= I I)", "(distinct I I I)", "(is_int R)"],
    }
    forms["B"] += ["(=> B B B)", "(xor B B)", "(= B B)", "(not B)", "(and B B)", "(or B B)"]
    leaves = {"I": ["2", "3", "(- 7)", "(- 2)"], "R": ["0.5", "(- 2.25)", "3.0"], "B": ["true", "false"]}

    def term(sort, depth):
        form = chance.choice((forms if depth else leaves)[sort])
        return "".join(term(c, chance.randrange(depth)) if c in forms else c for c in form)

    seen = []
    for text in (f"(assert {term('B', 5)})" for _ in range(400)):
        seen.append(evaluate(text, {}).model)
        truth = str(z3.simplify(z3.parse_smt2_string(text)[0]))
        assert seen[-1] in ("unchecked", {"True": "confirmed", "False": "bad"}.get(truth)), text
    assert min(seen.count("confirmed"), seen.count("bad")) > 100


def test_real_solvers_models():
    Path("set/linear.smt2").write_text(script("(= (* 3.0 x) 1.0)").replace("(exit)", "(get-info :name)"))
    Path("set/root.smt2").write_text(script("(= (* 3.0 x x x) 2.0)", "QF_NRA"))
    run("z3,cvc5,yices", check_models=True)
    found = [(row["file"], row["solver"], row["model"]) for row in rows() if row["model"] != "confirmed"]
    assert len(rows()) == 6 and found in ([], [("set/root.smt2", "yices", "unchecked")])


def test_a_bad_model_is_a_wrong_answer(capsys):
    Path("set/a.smt2").write_text(script(status="sat"))
    write_config(Path("fakes.toml"), liar="echo sat; echo '((x 1))'", mute="echo sat")
    assert main(bench("liar,mute")) == 0
    assert main(bench("liar,mute", "--check-models")) == 1
    printed = capsys.readouterr()
    assert "wrong answer: liar says sat on set/a.smt2, but its model makes assertion 1 false" in printed.out
    assert "1 model(s) could not be checked, such as that of mute" in printed.err
