"""Certificates of every format go on checking, and load only what they name."""

import json
import subprocess
import sys
from pathlib import Path

import pytest

import qcompile
from qcompile.extension_table import ASKING_PASSES, IMPLIED_PASSES, PASSES, RULES

ROOT = Path(__file__).parents[2] / "certify"
STORED = {
    version: sorted((ROOT / folder).glob("*.json"))
    for version, folder in enumerate(["stored", "stored_2", "stored_3"], 1)
}


def document_at(path):
    return json.loads(path.read_text(encoding="utf-8"))


@pytest.mark.parametrize(
    ("version", "path"),
    [
        pytest.param(version, path, id=f"{version}-{path.stem}")
        for version in STORED
        for path in STORED[version]
    ],
)
def test_a_stored_certificate_checks_and_is_written_again_in_the_present_format(version, path):
    stored, result = document_at(path), qcompile.check(path)
    assert stored["format"] == version
    assert (result.status, result.bound) == (stored["status"], stored["bound"])
    assert result.details.get("edition", 3) == version
    written = json.loads(result.certificate)
    assert (written["format"], written["program"]["edition"]) == (3, version)
    again = qcompile.check(result.certificate)
    assert (again.status, again.bound, again.witness) == (result.status, result.bound, result.witness)


def test_each_rule_and_pass_has_a_stored_certificate():
    parts = [part for path in STORED[3] for part in document_at(path)["parts"]]
    assert {rule["name"] for part in parts for rule in part["rules"]} == RULES.keys()
    assert {
        step["name"] for part in parts if part["model"] for step in part["model"]["passes"]
    } == PASSES.keys()
    asked = {step["name"] for path in STORED[3] for step in document_at(path)["passes"]}
    assert asked == {*ASKING_PASSES, *IMPLIED_PASSES}


def test_each_certificate_loads_only_what_it_names():
    code = """if True:
        import sys
        from qcompile.cli.main import main
        for path in sys.argv[1:]:
            assert main(["check", path]) == 0
            print("loaded", *sys.modules)
    """
    named = {
        "stored_3/bounded.json": "qcompile.kernel.rules.bounded",
        "stored_3/stages.json": "qcompile.extensions.stages",
        "stored_3/run.json": "qcompile.simulator",
        "stored_3/range.json": "qcompile.extensions.parameters",
        "stored_2/bounded.json": "qcompile.upgrade",
    }
    paths = [*(ROOT / name for name in named), *STORED[1]]
    output = subprocess.check_output([sys.executable, "-c", code, *paths], text=True)
    loaded = [set(line.split()) for line in output.splitlines() if line.startswith("loaded ")]
    for count, modules in enumerate(loaded[: len(named)], 1):
        assert [name for name in named.values() if name in modules] == list(named.values())[:count]
    search = {"qcompile.search", "qcompile.encode", "qcompile_backends"}
    assert not loaded[-1] & {*search, "z3", "cvc5", "pysmt", "highspy", "numpy", "sympy"}
