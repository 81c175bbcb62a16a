"""No command loses a file of the user's, whatever becomes of its streams."""

import json
import os
import resource
import shlex
import shutil
import stat
import subprocess
from pathlib import Path

import pytest
import zstandard

import qcompile
from qcompile.cli.main import main
from tests.backends.fakes import QCOMPILE
from tests.expectations import CORPUS

STORED_RESULTS = Path(__file__).parents[1] / "bench" / "stored" / "results"
SPREAD = "distribution coin.qw --post i"
INPUTS = {
    "main.qasm": 'OPENQASM 3;\ninclude "own.inc";\nqubit q; bit c; flip q; c = measure q;\n',
    "own.inc": "gate flip a { U(pi, 0, pi) a; }\n",
    "solvers.toml": "# mine\n",
    "coin.model": "unsat\n",
}


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    shutil.copy(CORPUS / "cointoss.qw", "coin.qw")
    for name, text in INPUTS.items():
        Path(name).write_text(text)


def run(line):
    return main(shlex.split(line))


def shell(line, **options):
    command = line.replace("qcompile", shlex.join(QCOMPILE))
    return subprocess.run(["bash", "-c", command], capture_output=True, text=True, **options)


def contents():
    return {path: path.read_bytes() for path in Path().rglob("*") if path.is_file()}


@pytest.mark.parametrize(
    ("line", "lost"),
    [
        ("solve coin.qw --post i --certificate coin.qw", "the program itself"),
        ("solve coin.qw --post i --certificate link.qw", "the program itself"),
        ("solve main.qasm --post c --certificate own.inc", "a file that the program includes"),
        ("emit main.qasm --post c -o own.inc", "a file that the program includes"),
        (f"{SPREAD} --solver-config solvers.toml --csv solvers.toml", "the solver settings"),
        ("solve coin.qw --post i --encoding forall --model coin.model --certificate coin.model", "the model"),
        (f"{SPREAD} --plot d.svg --csv ./d.svg", "two outputs"),
    ],
)
def test_an_output_never_replaces_an_input(line, lost, capsys):
    os.link("coin.qw", "link.qw")
    before = contents()
    assert run(line) == 2
    assert lost in capsys.readouterr().err
    assert contents() == before


def test_settings_from_the_environment_are_kept(monkeypatch):
    monkeypatch.setenv("QCOMPILE_SOLVERS", "solvers.toml")
    assert run("emit coin.qw --post i -o solvers.toml") == 2
    assert Path("solvers.toml").read_text() == INPUTS["solvers.toml"]


def test_the_library_never_replaces_an_input():
    before, loaded = contents(), qcompile.load("main.qasm")
    for write in (
        lambda: qcompile.distribution("coin.qw", post="i", csv="coin.qw"),
        lambda: qcompile.solve("coin.qw", post="i", sweep="i=0..1", csv=Path("coin.qw")),
        lambda: qcompile.distribution(loaded, post="c").write(csv="own.inc"),
        lambda: qcompile.distribution(loaded, post="c", solver_config="solvers.toml", csv="solvers.toml"),
    ):
        with pytest.raises(qcompile.InputError, match="would replace"):
            write()
    assert contents() == before


def test_a_replaced_file_keeps_its_permissions():
    Path("proof.json").touch(0o640)
    assert run("solve coin.qw --post i --certificate proof.json") == 0
    assert stat.S_IMODE(Path("proof.json").stat().st_mode) == 0o640
    assert qcompile.check("proof.json").status == "exact"


def test_no_result_leaves_a_table_as_it_was():
    Path("never.qw").write_text("while true { skip; } x := 1;")
    Path("d.csv").write_text("mine")
    run("distribution never.qw --post x --csv d.csv")
    assert run(f"{SPREAD} --timeout 1e-9 --csv d.csv") == 3
    assert Path("d.csv").read_text() == "mine"


def test_a_dash_is_standard_output(capsys):
    assert run(f"{SPREAD} --csv -") == 0
    out, err = capsys.readouterr()
    assert out.splitlines()[:2] == ["i,probability,exactly", "1,0.5,1/2"]
    assert "status" in err
    assert run("solve coin.qw --post i --certificate -") == 0
    assert json.loads(capsys.readouterr().out)["status"] == "exact"
    assert not Path("-").exists()


def test_a_log_that_standard_output_appends_to_is_kept():
    Path("log").write_text("earlier\n")
    assert shell(f"qcompile {SPREAD} --csv /dev/stdout >> log").returncode == 0
    assert Path("log").read_text().startswith("earlier\n2\n")
    assert "i,probability,exactly" in Path("log").read_text()


def test_files_are_written_though_nobody_reads_the_answer():
    reader, writer = os.pipe()
    os.close(reader)
    done = shell(f"qcompile {SPREAD} --csv d.csv >&{writer}", pass_fds=[writer])
    os.close(writer)
    assert (done.returncode, done.stderr) == (141, "")
    assert Path("d.csv").read_text().startswith("i,probability")


@pytest.mark.parametrize(
    ("line", "code", "said"),
    [
        ("solve coin.qw --post i > /dev/full", 2, "standard output: No space left"),
        ("solve coin.qw --post i >&-", 2, "standard output: it is closed"),
        ("--help > /dev/full", 2, "standard output: No space left"),
        ("solve coin.qw --post i --post i+1 2> /dev/full", 0, ""),
        ("solve coin.qw --post i <&- 2>&-", 0, ""),
        ("solve missing.qw --post i 2>&-", 2, ""),
    ],
)
def test_a_full_or_closed_stream_is_no_refutation(line, code, said):
    done = shell(f"qcompile {line}")
    assert done.returncode == code
    assert said in done.stderr
    assert "Traceback" not in done.stderr
    assert "error" not in done.stdout


def test_a_fault_of_our_own_is_no_refutation(monkeypatch, capsys):
    monkeypatch.delenv("QCOMPILE_TRACEBACK", raising=False)
    monkeypatch.setattr("qcompile.cli.solve.run", lambda _: {}["key"])
    assert run("solve coin.qw --post i") == 4
    assert "KeyError" in capsys.readouterr().err


def test_a_report_removes_only_its_own_figures(capsys):
    figures = Path("paper/figures")
    figures.mkdir(parents=True)
    own = [figures / name for name in ("scatter-mine.pdf", "scaling-mine.svg", "cactus.pdf")]
    for path in own:
        path.write_text("mine")
    report = f"report {STORED_RESULTS} --out paper"
    code = run(report)
    record = json.loads(Path("paper/.report.json").read_text())
    for name in ("stale", "edited"):
        shutil.copy(figures / "cactus.svg", figures / f"scatter-{name}.svg")
        record["files"][f"figures/scatter-{name}.svg"] = record["files"]["figures/cactus.svg"]
    Path("paper/.report.json").write_text(json.dumps(record))
    own.append(figures / "scatter-edited.svg")
    own[-1].write_text("mine")
    assert run(report) == code != 2
    assert not (figures / "scatter-stale.svg").exists()
    assert run(f"{report} --figures pdf") == 2
    assert "cactus.pdf, which no report wrote" in capsys.readouterr().err
    assert {path.read_text() for path in own} == {"mine"}


def test_a_file_that_unpacks_past_the_memory_is_refused():
    megabyte = zstandard.compress(b" " * 2**20)
    Path("huge.smt2.zst").write_bytes(megabyte * 960)
    done = shell(
        "qcompile bench huge.smt2.zst --solvers z3 --out results",
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_AS, (2**31, 2**31)),
    )
    assert done.returncode == 2
    assert "huge.smt2.zst is too large" in done.stderr
