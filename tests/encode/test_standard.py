"""Every script is standard SMT-LIB, whatever the program and its names."""

import re

import cvc5
import pytest
import z3

import qcompile
from qcompile_backends import Verdict, ask, find_solver
from tests.expectations import CORPUS

ENCODINGS = ["forall", "exists", "paper", "verify"]
SAMPLE = [
    ("cointoss.qw", {"post": "i*i", "claim": "<= 11"}),
    ("rus.qw", {"post": "1 + <Z q1>"}),
    ("t_coin.qw", {"cost": "steps"}),
    ("nested.qw", {"cost": "ticks", "claim": "<= n*n + n"}),
    ("ruin.qw", {"cost": "ticks"}),
    ("given_invariant.qw", {"cost": "ticks"}),
    ("purity.qw", {"post": "<X q>^2 + <Z q>^2", "claim": "<= 1"}),
    ("stuck.qw", {"post": "1", "at": "q=|+>"}),
    ("von_neumann.qw", {"cost": "steps"}),
    ("pythagorean_coin.qw", {"cost": "steps"}),
    ("capped_retries.qasm", {"cost": "measure"}),
    ("rounded_herald.qasm", {"cost": "measure"}),
]


def strict_commands(text):
    solver = cvc5.Solver(cvc5.TermManager())
    solver.setOption("strict-parsing", "true")
    parser = cvc5.InputParser(solver)
    parser.setStringInput(cvc5.InputLanguage.SMT_LIB_2_6, text, "script")
    names = []
    while not (command := parser.nextCommand()).isNull():
        names.append(command.getCommandName())
        if names[-1] not in ("check-sat", "exit"):
            assert command.invoke(solver, parser.getSymbolManager()) == ""
    return names


def assert_every_solver_reads(text):
    assert text.isascii()
    names = " ".join(strict_commands(text))
    assert re.fullmatch("set-info set-logic (declare-fun )*(assert )*check-sat exit", names)
    assert len(z3.parse_smt2_string(text, ctx=z3.Context())) == names.count("assert")
    if "(set-logic QF_" in text:
        trivial = text.replace("(check-sat)\n(exit)", "(assert false)\n(check-sat)\n(exit)")
        assert ask([find_solver("yices")], trivial, timeout=60, model=False).verdict is Verdict.UNSAT


@pytest.mark.parametrize("encoding", ENCODINGS)
@pytest.mark.parametrize(("name", "query"), SAMPLE, ids=[name for name, _ in SAMPLE])
def test_the_solvers_read_the_corpus(name, query, encoding):
    text = qcompile.emit(CORPUS / name, encoding=encoding, degree=1 if encoding == "paper" else None, **query)
    assert_every_solver_reads(text)
    lines = text.splitlines()
    assert all(lines[k - 1].startswith("; ") for k, line in enumerate(lines) if line.startswith("(assert"))


@pytest.mark.parametrize("encoding", ENCODINGS)
def test_frames_and_empty_problems_are_standard_too(encoding):
    assert_every_solver_reads(qcompile.emit("skip;", post="0", encoding=encoding))
    if encoding != "paper":
        assert_every_solver_reads(qcompile.emit(CORPUS / "weak_grover.qw", cost="ticks", encoding=encoding))


def test_the_strict_reader_can_refuse():
    with pytest.raises(RuntimeError):
        strict_commands("(set-logic QF_LRA)(declare-fun x () Real)(assert (= (+ x) y))")


@pytest.mark.parametrize("encoding", ENCODINGS)
def test_hostile_names_stay_text(encoding, tmp_path):
    path = tmp_path / 'a|b"\n(assert false)\r(exit) é.qw'
    path.write_text(
        "qubit Real; let := true; while let { Real *= H; let := meas Real; t0 := t0 + 1; }\n"
        "assert := α + 2*β + 3*forall + t0;",
        encoding="utf-8",
    )
    query = {"post": "assert \r\n + 0", "encoding": encoding, "degree": 1}
    text = qcompile.emit(path, claim="<= α + 2*β + 3*forall + t0 + 3", **query)
    assert_every_solver_reads(text)
    assert not re.search(r"^[^;\n]*\(assert false", text, re.MULTILINE)
    if encoding == "exists":
        # Names that are spelled alike in ASCII must remain two variables.
        swapped = qcompile.emit(path, claim="<= 2*α + β + 3*forall + t0 + 3", **query)
        verdicts = [ask([find_solver("z3")], own, timeout=60).verdict for own in (text, swapped)]
        assert verdicts == [Verdict.SAT, Verdict.UNSAT]


@pytest.mark.parametrize(
    ("program", "query", "logic"),
    [
        (CORPUS / "rus.qw", {"cost": "tcount", "claim": "<= 8/3"}, "QF_LRA"),
        (CORPUS / "t_coin.qw", {"cost": "steps", "at": ""}, "QF_LRA"),
        (CORPUS / "t_coin.qw", {"cost": "steps", "at": "", "claim": "<= 99"}, "QF_NRA"),
        ("requires n <= m; tick n;", {"cost": "ticks", "claim": "<= m"}, "LRA"),
        (CORPUS / "cointoss.qw", {"post": "i", "claim": "<= 3"}, "NRA"),
        (CORPUS / "cointoss.qw", {"post": "i", "claim": "<= 3", "encoding": "verify"}, "QF_LRA"),
        ("tick 1;", {"cost": "ticks", "claim": "<= 1", "encoding": "paper"}, "QF_LRA"),
    ],
)
def test_a_script_has_the_least_logic_that_fits(program, query, logic):
    text = qcompile.emit(program, **query)
    assert f"(set-logic {logic})" in text
    assert ("(forall" in text) == (not logic.startswith("QF_"))
    assert_every_solver_reads(text)
