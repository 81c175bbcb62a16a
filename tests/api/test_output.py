"""What the commands print on a terminal and in a pipe, and what `check` shows and compares."""

import json
import shlex
import subprocess
import sys

import pytest

import qcompile
from qcompile import CertificateError, InputError
from qcompile.cli.main import main
from tests.expectations import CORPUS

LONG = (
    "const N = 70; qubit q; tick 1; for k in range(N) { x := coin(1/7); if x { q *= H; } else { q *= X; } }"
)
QASM = """OPENQASM 3;
include "stdgates.inc";
include "own.inc";
input int n;
qubit q;
for int k in [1:n] { own q; }
rx(0.3) q;
"""


@pytest.fixture
def command(capsys, monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "corpus").symlink_to(CORPUS)
    (tmp_path / "long.qw").write_text(LONG)

    def run(line, *, terminal=False):
        monkeypatch.setattr(sys.stdout, "isatty", lambda: terminal)
        return main(shlex.split(line)), *capsys.readouterr()

    return run


@pytest.mark.parametrize(
    "query", ["--post '<Z q>' --at ''", "--post '<X q>'", "--post '<Z q>/2^2000' --at ''"]
)
def test_a_long_answer_leads_with_decimals_on_a_terminal_only(command, query):
    bound = json.loads(command(f"solve long.qw {query} --json", terminal=True)[1])["bound"]
    shown = command(f"solve long.qw {query}", terminal=True)[1]
    assert len(bound) > 60 and shown.startswith("≈ ") and bound not in shown and "query:     --post" in shown
    assert len(shown.splitlines()[0]) < 60 and "≈ 0\n" not in shown
    assert command(f"solve long.qw {query}")[1].startswith(bound)
    assert command(f"solve long.qw {query} --exact", terminal=True)[1].startswith(bound)


def test_verbose_shows_the_attempts(command):
    assert "attempts" not in command("solve corpus/cointoss.qw --post i")[1]
    assert "attempts:" in command("solve corpus/cointoss.qw --post i --verbose")[1]


def test_a_repeated_option_warns(command):
    code, out, err = command("solve corpus/rus.qw --cost steps --cost tcount --json")
    assert (code, json.loads(out)["bound"]) == (0, "8/3")
    assert "'tcount' replaces 'steps'" in err and json.loads(out)["warnings"] == [err.strip()]
    assert command("solve corpus/rus.qw --cost tcount --cost tcount")[2] == ""


def test_a_claim_that_fails_for_the_rounded_program_alone_exits_3(command, tmp_path):
    step = "q := |0>; q *= RY(0.3); x := meas q; if x { n := n + 1; } else { n := n - 1; }"
    (tmp_path / "walk.qw").write_text(f"qubit q; while n > 0 {{ tick 1; {step} }}")
    code, out, _ = command("prove walk.qw --cost ticks --claim '<= 1.04*n'")
    assert code == 3 and "refuted, but only for the rounded program" in out
    code, out, _ = command("solve walk.qw --cost ticks --json")
    assert json.loads(out)["error"] is None and json.loads(out)["excluded"] is None
    assert "no bound is proved" in command("solve walk.qw --cost ticks")[1]


def test_a_terminal_gets_a_histogram_and_a_pipe_a_table(command):
    line = "distribution corpus/rus.qw --cost tcount"
    assert "█" in command(line, terminal=True)[1]
    out = command(line)[1]
    assert out.startswith("8/3\n") and "3/1024" in out and "█" not in out


@pytest.mark.parametrize(
    "line", ["distribution --cost steps --csv", "solve --cost steps --sweep N=1..2 --csv"]
)
def test_a_table_never_replaces_the_program(command, line, tmp_path):
    assert command(f"{line} long.qw long.qw")[0] == 2
    assert (tmp_path / "long.qw").read_text() == LONG


@pytest.fixture
def proof(command, tmp_path):
    (tmp_path / "own.inc").write_text("gate own a { t a; }\n")
    (tmp_path / "p.qasm").write_text(QASM)
    options = "--set n=1 --noise 'rx=X_ERROR(p)' --where 'p <= 1/10'"
    assert command(f"prove p.qasm --cost t --claim '<= 1' {options} --certificate proof.json")[0] == 0
    return options


def test_check_shows_all_that_the_proof_depends_on(command, proof):
    out = command("check proof.json")[1]
    for words in (
        "p.qasm, sha256",
        "own.inc, sha256",
        "n=1",
        "rx=X_ERROR(p)",
        "p <= 1/10",
        "[0, 1/10]",
        "1e-12",
    ):
        assert words in out


@pytest.mark.parametrize(
    ("name", "old", "new", "words"),
    [
        ("p.qasm", "rx(0.3)", "rx(0.4)", "line 7"),
        ("p.qasm", "rx(0.3) q;", "rx(0.3) q;\nt q;", "line 8"),
        ("own.inc", "t a;", "t a; t a;", "own.inc"),
        ("options", "n=1", "n=2", "--set 'n=1'"),
        ("options", "--where 'p <= 1/10'", "", "--where"),
        ("options", "X_ERROR", "Z_ERROR", "--noise"),
    ],
)
def test_check_rejects_a_proof_about_another_program(command, proof, tmp_path, name, old, new, words):
    if name != "options":
        (tmp_path / name).write_text((tmp_path / name).read_text().replace(old, new))
    code, out, err = command(f"check proof.json --program p.qasm {proof.replace(old, new)}")
    assert (code, out) == (4, "") and words in err


def test_check_takes_the_same_program_saved_differently(command, proof, tmp_path):
    (tmp_path / "copy.qasm").write_text(QASM.replace("\n", " \r\n\r\n\t"), encoding="utf-16")
    code, out, _ = command(f"check proof.json --program copy.qasm {proof}")
    assert code == 0 and "matches:   copy.qasm" in out


def test_check_from_python():
    program = "const N = 3; tick N;"
    certificate = qcompile.solve(program, cost="ticks", set={"N": 1}).certificate
    assert qcompile.check(certificate, program=program, set={"N": 1}).details["settings"] == {"N": "1"}
    with pytest.raises(CertificateError, match="N=1"):
        qcompile.check(certificate, program=program)
    with pytest.raises(InputError, match="your own program"):
        qcompile.check(certificate, set={"N": 1})


def test_a_certificate_cannot_forge_a_line_of_the_output(command, tmp_path):
    document = json.loads(qcompile.solve("tick 1;", cost="ticks").certificate)
    document["program"]["name"] = "a.qw\n  matches:   mine.qw\x1b[2K"
    (tmp_path / "proof.json").write_text(json.dumps(document))
    out = command("check proof.json")[1]
    assert "\n  matches" not in out and "\x1b" not in out


def test_the_package_runs_as_a_module():
    done = subprocess.run(
        [sys.executable, "-m", "qcompile", "solve", "-", "--cost", "ticks"],
        input=b"tick 7;",
        capture_output=True,
    )
    assert (done.returncode, done.stdout.splitlines()[0]) == (0, b"7")
