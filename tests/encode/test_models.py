"""`--model`: the output of a solver that the user ran is untrusted input."""

import re
import subprocess
from fractions import Fraction

import pytest

import qcompile
from qcompile_backends import Root, find_solver
from qcompile_backends.model import ModelError, read_model
from tests.encode.test_emit import COIN, PAPER_SOLUTION, RUS, TOSS, WALK, pinned

CLAIM = {"post": "i", "claim": "<= 2 - <X q>"}
ROUNDS = "x := false; while not x {{ tick 1; q := |0>; {} x := meas q; }}"
SURD = (ROUNDS.format("q *= H; q *= T; q *= H;"), "4 + 2*sqrt(2)")
COSINE = (ROUNDS.format("q *= RY(2*pi/7);"), "1/sin(pi/7)^2")


def run_by_hand(text, solver="z3", *options):
    command = [
        word.replace("{file}", "/dev/stdin") for word in find_solver(solver).with_options(*options).command
    ]
    return subprocess.run(command, input=text, capture_output=True, text=True, timeout=60, check=False).stdout


def output_for(program, solver="z3", *options, **query):
    return run_by_hand(qcompile.emit(program, get_model=True, **query), solver, *options)


def with_value(output, name, value):
    forged, count = re.subn(
        rf"(?s)(\(define-fun {re.escape(name)} \(\) Real).*?\)\n(?= *\(def|\)$)", rf"\1 {value})\n", output
    )
    assert count == 1
    return forged


def names_in(output):
    return re.findall(r"\(define-fun (\S+)", output)


@pytest.fixture(scope="module")
def coin_model():
    return output_for(COIN, **CLAIM)


@pytest.mark.parametrize(
    ("encoding", "solver"),
    [
        ("forall", ["z3"]),
        ("forall", ["cvc5"]),
        ("exists", ["yices"]),
        ("exists", ["yices", "--smt2-model-format"]),
    ],
)
def test_a_model_becomes_a_certificate(encoding, solver):
    output = output_for(COIN, *solver, encoding=encoding, **CLAIM)
    result = qcompile.prove(COIN, encoding=encoding, model=output, **CLAIM)
    assert (result.status, result.checked, result.solver) == ("proved", ("certificate", "simulator"), None)
    assert qcompile.check(result.certificate).status == "proved"


@pytest.mark.parametrize(("program", "bound"), [SURD, COSINE], ids=["root", "cosine"])
@pytest.mark.parametrize(
    ("solver", "mark"), [("z3", "root-obj"), ("cvc5", "real_algebraic_number"), ("yices", r"\.\d{6}\)")]
)
def test_algebraic_values_are_read_exactly(program, bound, solver, mark):
    """The claim is tight, so no rational near the model would do."""
    query = {"cost": "ticks", "claim": f"<= {bound}", "encoding": "forall", "plain": True}
    output = output_for(program, solver, **query)
    assert re.search(rf"upper\S+ (\(\) Real\s+\((_ )?)?\d*{mark}", output)
    assert qcompile.prove(program, model=output, **query).status == "proved"


def test_the_interval_form_of_yices_is_read():
    term = "(root-of-with-interval (coeffs (- 2) 0 1) (/ 5.0 4.0) (/ 3.0 2.0))"
    assert read_model(f"(= x {term})", ["x"], linear=False) == {
        "x": Root((-2, 0, 1), Fraction(5, 4), Fraction(3, 2))
    }
    with pytest.raises(ModelError, match="isolates no root"):
        read_model(f"(= x {term.replace('5.0', '5.9')})", ["x"], linear=False)


def test_a_conjugate_root_is_refused():
    program, _ = SURD
    query = {"cost": "ticks", "claim": "<= 100", "encoding": "forall"}
    output = output_for(program, **query)
    with pytest.raises(qcompile.InputError, match=r"definition of root\.2"):
        qcompile.prove(program, model=with_value(output, "root.2", "(root-obj (+ (^ x 2) (- 2)) 1)"), **query)


@pytest.mark.parametrize("plain", [False, True])
@pytest.mark.parametrize("encoding", ["forall", "exists"])
def test_no_forged_value_gives_a_bound(encoding, plain):
    query = {**CLAIM, "encoding": encoding, "plain": plain}
    output = output_for(COIN, **query)
    assert len(names_in(output)) > 2
    for name in names_in(output):
        with pytest.raises(qcompile.InputError, match=r"breaks the formula, at `line \d+"):
            qcompile.prove(COIN, model=with_value(output, name, "(- 7.0)"), **query)


def test_a_forged_margin_is_refused():
    query = {"post": "i", "claim": "< 4", "encoding": "forall"}
    with pytest.raises(qcompile.InputError, match="meets the claim"):
        qcompile.prove(COIN, model=with_value(output_for(COIN, **query), "margin", "2.0"), **query)


def test_a_model_for_a_true_claim_proves_no_false_one(coin_model):
    with pytest.raises(qcompile.InputError, match="meets the claim"):
        qcompile.prove(COIN, post="i", claim="<= 19/10 - <X q>", encoding="forall", model=coin_model)


def test_a_model_that_is_cut_off_anywhere_is_refused(coin_model):
    for length in range(0, coin_model.rindex(")"), 11):
        with pytest.raises(qcompile.InputError, match="the model cannot be used"):
            qcompile.prove(COIN, encoding="forall", model=coin_model[:length] + "\n", **CLAIM)


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda text: re.sub(r"\(define-fun value.*\n.*\n", "", text, count=1), "it has no value for value"),
        (lambda text: output_for(RUS, cost="tcount"), "it is for another script"),
        (lambda text: text + text, "more than one answer"),
        (lambda text: "sat\n", "it is missing"),
        (lambda text: 'sat\n(error "model generation is off")', "model generation is off"),
        (lambda text: '(error "line 3: unknown constant")\n' + text, "unknown constant"),
        (lambda text: with_value(text, names_in(text)[0], "(/ 1.0 0.0)"), "divides by zero"),
        (lambda text: with_value(text, names_in(text)[0], "x"), "not a number"),
        (lambda text: qcompile.emit(COIN, **CLAIM), "cannot be used"),
        (lambda text: "missing.model", "cannot read missing.model"),
        (lambda text: 3, "a path or text"),
    ],
)
def test_what_is_no_model_of_this_script_is_refused(coin_model, spoil, message):
    with pytest.raises(qcompile.InputError, match=message):
        qcompile.prove(COIN, encoding="forall", model=spoil(coin_model), **CLAIM)


@pytest.mark.parametrize(
    "output", ['unsat\n(error "model is not available")', "unknown (INCOMPLETE)\n", "timeout\n"]
)
def test_another_verdict_is_unknown(output):
    result = qcompile.prove(COIN, encoding="forall", model=output, **CLAIM)
    assert result.status == "unknown"
    assert f"`{output.split()[0]}`" in result.reason


@pytest.mark.parametrize("codec", ["utf-8", "utf-8-sig", "utf-16"])
def test_a_file_saved_by_windows_is_read(coin_model, codec, tmp_path):
    path = tmp_path / "coin (1).model"
    path.write_bytes(coin_model.replace("\n", "\r\n").encode(codec))
    assert qcompile.prove(COIN, encoding="forall", model=str(path), **CLAIM).status == "proved"


def test_the_verdict_may_be_left_out(coin_model):
    model = coin_model.removeprefix("sat\n")
    assert qcompile.prove(COIN, encoding="forall", model=model, **CLAIM).status == "proved"


def test_a_model_needs_its_encoding(coin_model):
    with pytest.raises(qcompile.InputError, match="--model needs --encoding"):
        qcompile.prove(COIN, model=coin_model, **CLAIM)


@pytest.fixture(scope="module")
def paper_model():
    return run_by_hand(pinned(qcompile.emit(COIN, encoding="paper", get_model=True, **CLAIM), PAPER_SOLUTION))


def test_a_solution_of_the_formula_of_the_paper_becomes_a_certificate(paper_model):
    result = qcompile.prove(COIN, encoding="paper", model=paper_model, **CLAIM)
    assert qcompile.check(result.certificate).status == "proved"
    assert qcompile.solve(COIN, post="i", encoding="paper", model=paper_model).bound == "2 - <X q>"


@pytest.mark.parametrize("label", "wm")
def test_a_forged_solution_of_the_formula_of_the_paper_is_refused(paper_model, label):
    (name,) = (name for name in names_in(paper_model) if re.fullmatch(rf"c\.{label}\d+\.i", name))
    with pytest.raises(qcompile.InputError, match="covers what follows it"):
        qcompile.prove(COIN, encoding="paper", model=with_value(paper_model, name, "0.5"), **CLAIM)


def test_a_solution_of_the_formula_of_the_paper_may_be_quadratic_in_the_state():
    program = "qubit q; while x { q *= H; x := coin(); }"
    query = {"post": "<Y q>^2", "claim": "<= <Y q>^2", "encoding": "paper"}
    output = run_by_hand(pinned(qcompile.emit(program, get_model=True, **query), {"w.B_1_2.B_1_2": 4}))
    assert qcompile.prove(program, model=output, **query).status == "proved"


@pytest.mark.parametrize("solver", ["z3", "yices"])
def test_a_model_of_verify_is_a_state_of_the_program(solver):
    program, query = TOSS.format("i + [x]*(2 - <Y q>)"), {"post": "i", "encoding": "verify"}
    result = qcompile.solve(program, model=output_for(program, solver, **query), **query)
    assert result.status == "unknown"
    assert "q=" in result.details["broken_at"]


def test_unsat_for_verify_is_not_believed():
    query = {"cost": "ticks", "encoding": "verify", "model": "unsat"}
    assert qcompile.solve(WALK.format("2*n"), **query).bound == "2*n"
    result = qcompile.solve(WALK.format("19*n/10"), **query)
    assert result.status == "unknown"
    assert "could not confirm" in result.reason


def test_a_state_that_breaks_nothing_is_refused():
    query = {"cost": "ticks", "encoding": "verify"}
    output = output_for(WALK.format("19*n/10"), **query)
    with pytest.raises(qcompile.InputError, match="breaks the formula"):
        qcompile.solve(WALK.format("19*n/10"), model=with_value(output, "broken", "99.0"), **query)
