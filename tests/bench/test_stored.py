"""stored/ and stored_2/ hold sets and results of formats 1 and 2, as releases wrote them. Never edit them."""

import csv
import json
import os
import shutil
from pathlib import Path

import pytest

from qcompile.bench.inputs.manifests import Manifests, Origin
from qcompile.cli.main import main
from tests.backends.fakes import lines_of

STORED = Path(__file__).with_name("stored")
BENCH = ["bench", "set", "--out", "results", "--solver-config", "solvers.toml", "--solvers", "quiet,noisy"]


@pytest.fixture(autouse=True)
def a_copy(in_scratch, tmp_path, monkeypatch):
    shutil.copytree(STORED, tmp_path, dirs_exist_ok=True)
    monkeypatch.setenv("PATH", f"{tmp_path}{os.pathsep}{os.environ['PATH']}")


def test_the_report_keeps_every_column_in_its_place():
    assert main(["report", "results"]) == 0
    old, new = (list(csv.reader(lines_of(folder / "results/results.csv"))) for folder in (STORED, Path()))
    assert [line[: len(old[0])] for line in new] == old
    assert 'href="../set/unsat.smt2"' in Path("results/report.html").read_text()


def test_a_batch_resumes_and_makes_misjudged_runs_again(capsys):
    for made in (3, 0):
        assert main([*BENCH, "--json"]) == 0
        summary = json.loads(capsys.readouterr().out)
        assert (summary["reused"], summary["made"]) == (4 - made, made)
        assert [score["solved"] for score in summary["ranking"]] == [2, 2, 2]
    kept = lines_of(Path("results/results.jsonl")) + lines_of(Path("results/set-aside.jsonl"))
    assert set(lines_of(STORED / "results/results.jsonl")) <= set(kept)


@pytest.fixture
def format_2(tmp_path, monkeypatch):
    stored = STORED.with_name("stored_2")
    monkeypatch.chdir(shutil.copytree(stored, tmp_path / "second"))
    return stored


def test_format_2_keeps_its_columns_and_takes_the_form_from_the_names(format_2):
    assert main(["report", "results"]) == 0
    old, new = (list(csv.reader(lines_of(folder / "results/results.csv"))) for folder in (format_2, Path()))
    assert [line[: len(old[0])] for line in new] == old
    assert {tuple(line[len(old[0]) :]) for line in new} == {
        ("plain", "claim_kind"),
        ("False", "false"),
        ("True", "false"),
    }


def test_format_2_resumes_and_serves_as_a_baseline(format_2, capsys):
    files = map(str, Path().glob("*/non-incremental/**/*false.smt2"))
    options = ["--solver-config", "../solvers.toml", "--solvers", "quiet", "--cpu-timeout", "5"]
    assert main(["bench", *files, "--out", "results", *options, "--repeat", "3", "--json"]) == 0
    summary = json.loads(capsys.readouterr().out)
    assert (summary["reused"], summary["made"]) == (4, 2)
    assert summary["by_encoding"].keys() == {"exists", "exists, plain"}
    assert main(["report", "results", "--baseline", str(format_2 / "results"), "--json"]) == 0
    assert [change["both"] for change in json.loads(capsys.readouterr().out)["changes"]] == [2]


def test_a_set_is_read_and_replaced():
    [file] = Path("generated").rglob("*.smt2")
    assert Manifests().origin(str(file)) == Origin("rotation", 2, "forall")
    assert main(["generate", "-o", "generated", "--family", "walk", "--size", "1", "--no-claims"]) == 0
    assert not file.exists()
