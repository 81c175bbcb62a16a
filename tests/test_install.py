"""The package installs and runs away from the checkout, with its data files."""

import json
import os
import shutil
import subprocess
import sys
import sysconfig
import venv
import zipfile
from importlib.util import find_spec
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
PACKAGES = ("qcompile", "backends/qcompile_backends")
# Where the build back end is missing, pip fetches it.
BUILD = ["--no-deps", "--quiet", *["--no-build-isolation"] * bool(find_spec("hatchling"))]
QASM = "OPENQASM 3.0;\nqubit q;\nbit b;\nwhile (!b) { h q; b = measure q; }\n"


def run(*command, cwd):
    environment = {
        name: value for name, value in os.environ.items() if not name.startswith(("GIT_", "PYTHON"))
    }
    done = subprocess.run(command, cwd=cwd, env=environment, capture_output=True, text=True, timeout=300)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def pip(*words, cwd):
    run(sys.executable, "-m", "pip", "--disable-pip-version-check", *words, cwd=cwd)


@pytest.fixture
def source(tmp_path):
    copy = tmp_path / "source"
    for package in PACKAGES:
        shutil.copytree(ROOT / package, copy / package, ignore=shutil.ignore_patterns("__pycache__"))
    for path in (ROOT / "pyproject.toml", ROOT / "README.md", ROOT / ".gitignore", *ROOT.glob("LICENSE*")):
        shutil.copy(path, copy)
    return copy


def assert_installs_and_solves(requirement, source, folder):
    target = folder / "installed"
    pip("install", *BUILD, "--no-compile", "--target", target, requirement, cwd=folder)
    shutil.rmtree(source)
    # A path named in a .pth file lends its packages, but not its own .pth files: no editable install.
    venv.create(folder / "venv", symlinks=True)
    python = folder / "venv" / "bin" / "python"
    site = next((folder / "venv").glob("lib/*/site-packages"))
    (site / "paths.pth").write_text(f"{target}\n{sysconfig.get_path('purelib')}\n")
    shutil.copy(Path(sys.executable).with_name("z3"), python.parent)
    where = "import qcompile, qcompile_backends as b; print(qcompile.__file__); print(b.__file__)"
    assert [Path(line).parents[1] for line in run(python, "-c", where, cwd=folder).splitlines()] == [
        target
    ] * 2

    shutil.copy(ROOT / "corpus" / "cointoss.qw", folder)
    (folder / "toss.qasm").write_text(QASM)
    command = [python, target / "bin" / "qcompile", "solve", "--solver", "z3", "--json"]
    assert json.loads(run(*command, "cointoss.qw", "--post", "i", cwd=folder))["bound"] == "2 - <X q>"
    assert json.loads(run(*command, "toss.qasm", "--cost", "measure", cwd=folder))["bound"] == "2"


def test_a_wheel_holds_every_file_and_runs(source, tmp_path):
    pip("wheel", *BUILD, "--wheel-dir", tmp_path, source, cwd=tmp_path)
    (wheel,) = tmp_path.glob("qcompile-*-py3-none-any.whl")
    folders = [source / package for package in PACKAGES]
    files = {p.relative_to(own.parent).as_posix() for own in folders for p in own.rglob("*") if p.is_file()}
    assert {"qcompile/readers/expressions/grammar.lark", "qcompile/py.typed"} <= files
    with zipfile.ZipFile(wheel) as archive:
        assert {name for name in archive.namelist() if ".dist-info/" not in name} == files
    assert_installs_and_solves(wheel, source, tmp_path)


@pytest.mark.skipif(not shutil.which("git"), reason="git is not installed")
def test_installing_from_a_git_url(source, tmp_path):
    git = [
        "git",
        "-c",
        "user.name=test",
        "-c",
        "user.email=test@example.invalid",
        "-c",
        "commit.gpgsign=false",
    ]
    for words in (["init"], ["add", "."], ["commit", "-m", "Everything"]):
        run(*git, *words, cwd=source)
    assert_installs_and_solves(f"git+{source.as_uri()}", source, tmp_path)
