"""The public functions, as a Python user calls them."""

import dataclasses
import gc
import inspect
import json
from concurrent.futures import ThreadPoolExecutor

import pytest
import sympy

import qcompile
from qcompile import InputError, Status
from qcompile.answers.programs import Reading
from qcompile.answers.questions import Request
from qcompile.kernel.check.question import Query
from tests.expectations import CORPUS

COIN = CORPUS / "cointoss.qw"
# No reduction makes this small.
ENDLESS = """qubit r[9]; x := true;
while x { tick 1; for j in range(8) { r *= H; r *= T; r[j], r[j + 1] *= CNOT; } x := meas r[0]; }"""


def test_every_public_name_resolves():
    assert all(getattr(qcompile, name) for name in qcompile.__all__)
    assert not hasattr(qcompile, "decide")


@pytest.mark.parametrize(
    "form", [lambda p: p, str, lambda p: p.read_text(), qcompile.load], ids=["path", "name", "text", "loaded"]
)
def test_each_function_takes_each_form_of_a_program(form):
    program = form(COIN)
    solved = qcompile.solve(program, post="i")
    assert (solved.status, solved.bound, solved.value) == (Status.EXACT, "2 - <X q>", None)
    assert solved.checked == ("certificate", "simulator")
    assert qcompile.prove(program, post="i", claim=f"== {solved.bound}").status is Status.PROVED
    assert qcompile.simulate(program, post="i", at="q=|+>").value == 1
    assert "(check-sat)" in qcompile.emit(program, post="i")


def test_a_qiskit_circuit():
    circuit = pytest.importorskip("qiskit").QuantumCircuit(1, 1)
    with circuit.while_loop((circuit.clbits[0], 0)):
        circuit.reset(0)
        circuit.h(0)
        circuit.t(0)
        circuit.h(0)
        circuit.measure(0, 0)
    result = qcompile.solve(circuit, cost="tcount")
    assert sympy.simplify(result.expression - 1 / sympy.sin(sympy.pi / 8) ** 2) == 0
    assert qcompile.check(result.certificate).bound == result.bound
    assert qcompile.prove(circuit, past=True).status is Status.PROVED
    assert 1 < qcompile.simulate(circuit, cost="tcount", steps=100).value < result.value
    assert "(check-sat)" in qcompile.emit(circuit, cost="tcount")


def test_a_stim_circuit():
    circuit = pytest.importorskip("stim").Circuit("X_ERROR(0.125) 0\nM 0\nDETECTOR rec[-1]")
    assert qcompile.solve(circuit, post="detectors").bound == "1/8"


@pytest.mark.parametrize("loaded", [False, True])
def test_the_options_that_change_a_program(loaded):
    text = "qubit a, b; a := |+>; b := |0>; a, b *= CNOT; x := meas a; y := meas b;"
    options = {"noise": "cx=X_ERROR(p)", "where": "p <= 1/10"}
    program, options = (qcompile.load(text, **options), {}) if loaded else (text, options)
    assert qcompile.solve(program, post="[y]", given="x", set={"p": "1/10"}, **options).bound == "41/50"
    assert qcompile.prove(program, post="[x != y]", claim="<= 9/50", **options).status == "proved"
    assert qcompile.simulate(program, post="[x != y]", at="p=1/10", **options).bound == "9/50"


def test_settings_apply_to_a_loaded_program_and_leave_it_unchanged():
    program = qcompile.load("const N = 3; qubit r[N]; r *= H;")
    assert program.qubits == ("r[0]", "r[1]", "r[2]")
    results = [qcompile.solve(program, cost="gates", set=settings) for settings in ({"N": 5}, None)]
    assert [result.value for result in results] == [5, 3]
    assert qcompile.check(results[0].certificate).value == 5


def test_bounds_as_sympy_expressions():
    assert qcompile.solve(COIN, post="i").expression == 2 - sympy.Symbol("<X q>")
    at_root = qcompile.solve(COIN, post="i", at="q=(sqrt(1/3), sqrt(2/3))")
    assert sympy.expand(at_root.expression) == 2 - 2 * sympy.sqrt(2) / 3
    assert at_root.value == pytest.approx(float(at_root.expression))
    assert qcompile.solve(CORPUS / "tripling.qw", post="n").expression == sympy.oo
    assert qcompile.prove(COIN, ast=True).expression is None


def test_a_piecewise_bound_and_names_that_sympy_reserves():
    result = qcompile.solve("bool E; if E or N == 4 { tick N - 2; } else { tick 7; }", cost="ticks")
    for flag, count in ((flag, count) for flag in (0, 1) for count in range(6)):
        value = result.expression.subs({sympy.Symbol("E"): flag, sympy.Symbol("N"): count})
        assert value == (max(count - 2, 0) if flag or count == 4 else 7)


def test_latex_for_a_notebook():
    latex = qcompile.solve(CORPUS / "rus.qw", post="1 + <Z q1>")._repr_latex_()
    assert latex[0] == latex[-1] == "$" and latex.count("{") == latex.count("}")
    assert all(piece in latex for piece in (r"\sqrt{2}", r"\langle", r"\text{exact}"))
    assert qcompile.prove(COIN, ast=True)._repr_latex_() == r"$\text{proved}$"


def test_a_witness_can_be_passed_back():
    result = qcompile.prove(COIN, post="i", claim="<= 5/2")
    assert result.status is Status.REFUTED
    assert qcompile.solve(COIN, post="i", at=result.witness).value > 5 / 2


def test_a_rounded_angle_is_never_exact_but_its_error_decides_claims():
    program = CORPUS / "rounded_herald.qasm"
    results = [
        qcompile.solve(program, cost="measure"),
        qcompile.prove(program, cost="measure", claim="<= 17"),
        qcompile.prove(program, cost="measure", claim="<= 16"),
        qcompile.simulate(program, cost="measure", steps=20),
    ]
    assert [result.status for result in results] == ["approximate", "proved", "refuted", "approximate"]
    assert 0 < results[0].error < 1e-9


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({}, "give one quantity"),
        ({"post": "i", "cost": "steps"}, "give one quantity"),
        ({"post": 1}, "must be text"),
        ({"post": "j"}, "--post:1:1"),
        ({"post": "__import__('os').system('true')"}, "--post:1:"),
        ({"post": "1/(sqrt(4) - 2)"}, "by zero"),
        ({"post": "i", "at": "q=(1, 1)"}, "not normalised"),
        ({"post": "i", "solver": "nobody"}, "no solver named"),
        ({"post": "i", "degree": 1.5}, "whole number"),
        ({"post": "i", "timeout": 0}, "positive"),
        ({"post": "i", "timeout": float("nan")}, "positive"),
        ({"post": "i", "timeout": "5"}, "timeout"),
        ({"post": "i", "set": {"N": 1}}, "N"),
        ({"post": "i", "set": ["N=1"]}, "set"),
    ],
)
def test_bad_arguments(options, message):
    with pytest.raises(InputError, match=message):
        qcompile.solve(COIN, **options)


@pytest.mark.parametrize("program", [None, 3, b"skip;", "no-such-file.qw", "", CORPUS])
def test_what_is_no_program(program):
    with pytest.raises(InputError):
        qcompile.load(program)


@pytest.mark.parametrize("certificate", [None, 3, {"format": 1}])
def test_what_is_no_certificate(certificate):
    with pytest.raises(InputError):
        qcompile.check(certificate)


def test_a_listed_value_longer_than_python_prints():
    program = f"n := {'9' * 5000}; x := true; while x and n > 0 {{ tick 1; x := coin(); }}"
    assert qcompile.check(qcompile.solve(program, cost="ticks").certificate).value == 2
    assert "(check-sat)" in qcompile.emit(program, cost="ticks")


def test_two_threads_give_the_answers_of_one():
    def work(name):
        result = qcompile.solve(CORPUS / name, cost="steps")
        return result.status, result.bound, result.certificate, qcompile.emit(CORPUS / name, cost="steps")

    names = ["cointoss.qw", "rus.qw", "ruin.qw", "capped_retries.qasm", "t_coin.qw", "signed_walk.qasm"]
    with ThreadPoolExecutor(2) as pool:
        together = list(pool.map(work, names))
    assert together == list(map(work, names))
    assert {status for status, *_ in together} == {Status.EXACT}


def test_the_time_limit_of_one_thread_spares_the_other():
    with ThreadPoolExecutor(2) as pool:
        hurried = pool.submit(qcompile.solve, ENDLESS, cost="ticks", timeout=0.2)
        patient = pool.submit(qcompile.solve, CORPUS / "ruin.qw", cost="ticks")
    assert (hurried.result().status, patient.result().status) == (Status.UNKNOWN, Status.EXACT)


def test_repeated_calls_keep_nothing():
    def live_objects_after(rounds):
        for k in rounds:
            program = f"x := true; while x {{ q *= RY(pi/3); n{k} := n{k} + {k}; x := meas q; }}"
            result = qcompile.solve(program, post=f"n{k} + sqrt({k})")
            assert qcompile.check(result.certificate).status is Status.EXACT
            qcompile.emit(program, post=f"n{k}", encoding="exists")
        gc.collect()
        return len(gc.get_objects())

    before = live_objects_after(range(10, 12))
    assert live_objects_after(range(12, 18)) - before < 6


@pytest.mark.parametrize(("function", "options"), [(qcompile.solve, {}), (qcompile.prove, {"finite": True})])
def test_running_out_of_time_is_unknown(function, options):
    result = function(ENDLESS, cost="ticks", timeout=0.3, **options)
    assert (result.status, result.bound, result.certificate) == (Status.UNKNOWN, None, None)
    assert "time" in result.reason
    assert json.loads(json.dumps(result.to_dict()))["hint"]


def test_a_result_of_prove_is_true_only_where_proved():
    program = "x := coin(1/2);"
    refuted = qcompile.prove(program, post="[x]", claim="<= 1/3")
    unknown = qcompile.prove(program, post="[x]", claim="<= 1/2", timeout=1e-9)
    assert (refuted.status, unknown.status) == ("refuted", "unknown")
    assert qcompile.prove(program, post="[x]", claim="<= 1/2") and not refuted and not unknown
    assert qcompile.check(refuted.certificate), "a sound refutation is a certificate that holds"
    assert not qcompile.check(refuted.certificate, timeout=1e-9)
    assert qcompile.solve(program, post="0")


def test_every_keyword_of_a_query_reaches_a_field():
    own = {"query", "reading", "sweep", "points", "plot", "csv", "tail", "steps", "outcomes", "get_model"}
    own |= {"free", "require"}
    known = {field.name for kind in (Request, Query, Reading) for field in dataclasses.fields(kind)}
    for name in ("solve", "prove", "simulate", "distribution", "profile", "emit", "load"):
        assert inspect.signature(getattr(qcompile, name)).parameters.keys() <= known | own, name
