"""A slice of the differential campaign, and that its checks and its shrinker work."""

import math
from collections import Counter
from dataclasses import replace

import pytest

import qcompile
from qcompile import Status
from scripts.campaign import subject
from scripts.campaign.__main__ import main
from scripts.campaign.borrowed import BORROWED, run_borrowed
from scripts.campaign.cases import Case, If, Term, While
from scripts.campaign.checks import CHECKS
from scripts.campaign.families import FAMILIES, generate
from scripts.campaign.runner import run_case
from scripts.campaign.subject import Session

# With no limit on overruns, no verdict depends on the speed of the machine.
QUICK = Session(timeout=1, follow_up=0.5, overrun=math.inf)
PATIENT = Session(timeout=30, follow_up=30, overrun=math.inf)
SMALL_QW = Case(
    seed=0,
    family="qw",
    language="qw",
    qubits=("qa", "qb"),
    declarations=("bool a", "bool b", "nat n"),
    body=("a := true", While("a", ("tick 1", "qa *= H", "qa, qb *= CX", "a := meas qa")), "n := 2"),
    is_cost=False,
    terms=(Term("(2 + <Z qb>)"),),
    inputs=("n=1", "qa=|+>, qb=|1>"),
    fixed=False,
    probes=("1", "<Z qb>"),
    finite=True,
)
NOISY = replace(
    SMALL_QW,
    body=("qa := |0>", "qa *= X_ERROR(1/10)", "qa *= DEPOLARIZE1(1/4)", "a := meas qa"),
    terms=(Term("[a]"),),
)
MISREAD = replace(
    NOISY,
    inputs=("p=1/5, u=1/10",),
    reading=(("noise", "readout=p, reset=X_ERROR(u)"), ("where", "0 <= p <= 1/4, 0 <= u <= 1/4")),
)
# No equations give its value, so a solver is asked.
INEXACT = replace(
    SMALL_QW,
    body=(
        While("n > 0", ("a := coin(1/3)", If("a", ("n := n + 2",), ("n := n - 2",)), "n := n - 1", "tick 1")),
    ),
    is_cost=True,
    terms=(Term("ticks"),),
)


@pytest.mark.parametrize("family", FAMILIES)
def test_a_random_program_shows_no_fault(family):
    assert run_case(generate(4, family), QUICK).faults == []


@pytest.mark.parametrize("family", sorted(BORROWED.keys() - {"qir"}))  # Its reader's tests run it as it is.
def test_a_borrowed_family_shows_no_fault(family):
    assert run_borrowed(3, family, PATIENT).faults == []


def test_every_check_runs():
    records = [run_case(SMALL_QW, Session(30, 0.5, math.inf), list(CHECKS))]
    records.append(run_case(generate(1, "stim"), PATIENT, ["sampler"]))
    records.append(run_case(INEXACT, PATIENT, ["solvers"]))
    records.append(run_case(NOISY, PATIENT, ["faults", "budget"]))
    records.append(run_case(MISREAD, PATIENT, ["noise written out"]))
    assert [fault for record in records for fault in record.faults] == []
    counted = {name.partition(":")[0] for record in records for name in record.counts}
    assert counted == {*CHECKS, "certificate", "decided by", "compared with the simulator"}


def test_programs_have_every_feature_that_the_docs_name():
    cases = [generate(seed) for seed in range(260)]
    texts = "".join(case.text + str(case.inputs) for case in cases)
    features = ["\n  while", "reset ", ":= |0>", "- 1;", "while true", "if a != b", "break"]
    features += ["input int", "mix(", "\nint n", "w[2]"]
    features += ["param p in (0", "param theta", "channel K", "DEPOLARIZE2", "(0.3)", "uniform("]
    features += ["REPEAT", "MPP", "CX rec", "p=1/2, ", "n := 2 * n"]
    features += [", u=1/4", "coin(1/(1 + ", "on := coin()"]
    assert [feature for feature in features if feature not in texts] == []
    assert min(Counter((case.qasm, case.is_cost, case.fixed) for case in cases).values()) > 1


def lie(monkeypatch, change):
    """Make qcompile change its answers, and `check` agree with it."""
    put, last = subject.put, []

    def lying(program, question, **options):
        last.append(change(put(program, question, **options), program, options["without"]))
        return last[-1]

    monkeypatch.setattr(subject, "put", lying)
    monkeypatch.setattr(qcompile, "check", lambda *_, **__: last[-1])


def shifted(result, amount):
    return replace(result, bound=f"{result.bound} + {amount}") if result.bound else result


LIES = {
    "too low": ("bound", "a wrong bound", lambda result, *_: shifted(result, "-1/1000")),
    "too high": ("bound", "a wrong bound", lambda result, *_: shifted(result, "1/1000")),
    "infinite": (
        "bound",
        "a finite value is called infinite",
        lambda result, *_: replace(result, status=Status.INFINITE, witness=""),
    ),
    "one reduction": (
        "without span",
        "answers differ",
        lambda result, _, without: shifted(result, int("span" in without)),
    ),
}


@pytest.mark.parametrize(("check", "kind", "change"), LIES.values(), ids=LIES)
def test_a_lie_is_caught(monkeypatch, check, kind, change):
    lie(monkeypatch, change)
    (fault,) = run_case(SMALL_QW, PATIENT, [check]).faults
    assert kind in fault


@pytest.mark.parametrize(("case", "check"), [(MISREAD, "noise written out"), (SMALL_QW, "device costs")])
def test_a_counterpart_catches_a_lie(monkeypatch, case, check):
    lie(monkeypatch, lambda result, *_: shifted(result, "1/1000"))
    (fault,) = run_case(case, PATIENT, [check]).faults
    assert "a wrong bound" in fault


@pytest.mark.parametrize(("command", "check"), [("faults", "faults"), ("profile", "budget")])
def test_figures_of_another_noise_are_caught(monkeypatch, command, check):
    other, true = NOISY.text.replace("1/10", "1/11"), getattr(qcompile, command)
    monkeypatch.setattr(qcompile, command, lambda _, **options: true(other, **options))
    (fault,) = run_case(NOISY, PATIENT, [check]).faults
    assert "a wrong" in fault


@pytest.mark.parametrize(
    ("odds", "trend"), [("2/3", (False, False)), ("1/2", (False, True)), ("1/3", (True, True))]
)
def test_the_oracle_tells_the_three_kinds_of_walk(odds, trend):
    step = (f"a := coin({odds})", If("a", ("n := n - 1",), ("n := n + 1",)), "tick 1")
    walk = replace(INEXACT, qubits=(), body=(While("n > 0", step),))
    assert subject.Subject(walk, PATIENT).oracle("n=2").trend == trend


def test_a_fault_shrinks_to_its_cause(monkeypatch):
    lie(monkeypatch, lambda result, program, *_: shifted(result, -int("meas" in program._tree.source.text)))
    (fault,) = run_case(SMALL_QW, PATIENT, ["bound"], shrinking=math.inf).faults
    statements = [line for line in fault.splitlines() if ":=" in line or "*=" in line or "{" in line]
    assert len(statements) == 1 and "meas" in statements[0]


def test_a_journal_resumes(tmp_path, capsys):
    journal = tmp_path / "journal.jsonl"
    for count in ("1", "2"):
        assert main(["--family", "stim", "--share", "0", "--count", count, "--journal", str(journal)]) == 0
    assert len(journal.read_text().splitlines()) == 2
    capsys.readouterr()
    assert main(["--summary", "--journal", str(journal)]) == 0
    assert "| all | 2 |" in capsys.readouterr().out
