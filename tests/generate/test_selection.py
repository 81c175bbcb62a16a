import gzip
import json
from pathlib import Path

import pytest

import qcompile
from qcompile.bench.inputs.manifests import Manifests
from qcompile.cli.main import main
from tests.backends.fakes import script, write_config
from tests.bench.batches import run
from tests.bench.test_inputs import tar

HARD = script("(> x 9.0)", status="sat").encode()


@pytest.fixture(autouse=True)
def solvers(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("set/more").mkdir(parents=True)
    weak = "grep -q -e 'x 9' -e qcompile $1 && echo unknown || echo sat"
    write_config(Path("fakes.toml"), strong="echo sat", weak=weak)


def test_separating_files_are_copied_from_wherever_they_lie(monkeypatch):
    Path("set/easy.smt2").write_text(script())
    Path("set/a.smt2").write_bytes(HARD)
    Path("set/a.smt2.gz").write_bytes(gzip.compress(HARD))
    Path("set/more/all.tar").write_bytes(tar(("b.smt2", HARD), ("easy.smt2", script().encode())))
    run("strong,weak")
    monkeypatch.chdir("set/more")
    copies = qcompile.select("../../out", "../../chosen")
    assert [str(path.relative_to("../../chosen")) for path in copies] == [
        "a.smt2",
        "a-2.smt2",
        "more/all.tar/b.smt2",
    ]
    assert {path.read_bytes() for path in copies} == {HARD}
    entries = json.loads(Path("../../chosen/manifest.json").read_text())["files"]
    assert {(entry["status"], *entry["solved_by"]) for entry in entries} == {("sat", "strong")}


def test_a_selection_keeps_what_the_manifest_says(capsys):
    assert (
        main(
            [
                "generate",
                "-o",
                "set",
                "--family",
                "rotation",
                "--size",
                "2",
                "--encoding",
                "exists",
                "--no-claims",
            ]
        )
        == 0
    )
    run("strong,weak")
    capsys.readouterr()
    assert main(["select", "out", "--out", "chosen", "--json"]) == 0
    assert json.loads(capsys.readouterr().out)["files"] == 1
    [original], [copy] = (list(Path(folder).rglob("*.smt2")) for folder in ("set", "chosen"))
    assert Manifests().recipe(str(copy)).program == Manifests().recipe(str(original)).program
    assert Manifests().origin(str(copy)) == Manifests().origin(str(original))
    assert main(["select", "out", "--out", "set"]) == 2
    assert "must not replace" in capsys.readouterr().err


def test_a_factor_adds_files_that_all_solve():
    Path("set/a.smt2").write_text(script())
    run("strong,weak")
    rows = [json.loads(line) for line in Path("out/results.jsonl").read_text().splitlines()]
    timed = (json.dumps(row | {"wall": wall}) for row, wall in zip(rows, (0.2, 3.0), strict=True))
    Path("out/results.jsonl").write_text("\n".join(timed))
    assert [len(qcompile.select("out", "chosen", factor=factor)) for factor in (None, 10, 20)] == [0, 1, 0]
    assert not list(Path("chosen").rglob("*.smt2"))


@pytest.mark.parametrize(
    ("change", "message"), [(Path.unlink, "cannot find"), (lambda p: p.write_text(""), "has changed")]
)
def test_a_file_must_be_the_one_that_ran(change, message):
    Path("set/a.smt2").write_bytes(HARD)
    run("strong,weak")
    change(Path("set/a.smt2"))
    with pytest.raises(qcompile.InputError, match=message):
        qcompile.select("out", "chosen")
