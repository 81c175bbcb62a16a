"""Plants soundness bugs, one at a time, in a copy of the tree, and confirms that the tests catch each.

Usage: scripts/run python scripts/mutants.py [--quick] [NAME...]

The bugs are in scripts/planted/TOPIC.toml. Each is a table under its name: in `file`, the text `original`,
which occurs once, becomes `planted`, and then `tests` (a file, or FILE::TEST) must fail.
"""

from __future__ import annotations

import argparse
import ast
import os
import re
import shutil
import subprocess
import sys
import tempfile
import tomllib
from pathlib import Path
from typing import NamedTuple

ROOT = Path(__file__).resolve().parents[1]
_SECONDS = 300
_TESTS_FAILED = 1  # pytest has other exit codes for a test that it cannot find or import.
_COPIED = ("docs", "qcompile", "backends", "tests", "corpus", "scripts")
_WHERE = "import qcompile, qcompile_backends as b; print(qcompile.__file__, b.__file__, sep='\\n')"


class Mutant(NamedTuple):
    name: str
    topic: str
    file: str
    original: str
    planted: str
    tests: str


def read_mutants(folder: Path = ROOT / "scripts" / "planted") -> list[Mutant]:
    return [
        Mutant(name, path.stem, **entry)
        for path in sorted(folder.glob("*.toml"))
        for name, entry in tomllib.loads(path.read_text(encoding="utf-8")).items()
    ]


def misfit(mutant: Mutant, tree: Path = ROOT) -> str | None:
    """Why the bug cannot be planted or tested in this tree, if it cannot."""
    test_file, _, test = mutant.tests.partition("::")
    for file in (mutant.file, test_file):
        if not (tree / file).exists():
            return f"there is no {file}"
    source = (tree / mutant.file).read_text(encoding="utf-8")
    if (count := source.count(mutant.original)) != 1:
        return f"the text to replace occurs {count} times in {mutant.file}"
    if test and f"def {test.partition('[')[0]}(" not in (tree / test_file).read_text(encoding="utf-8"):
        return f"{test_file} has no {test}"
    try:
        ast.parse(source.replace(mutant.original, mutant.planted))
    except SyntaxError as error:
        return f"the planted file does not parse: {error.msg}"
    return None


def run_python(tree: Path, *arguments: str) -> subprocess.CompletedProcess[str]:
    # Without stored bytecode, an edit that keeps a file's size and second cannot go unseen.
    environment = os.environ | {
        "PYTHONPATH": os.pathsep.join([str(tree), str(tree / "backends")]),
        "PYTHONDONTWRITEBYTECODE": "1",
    }
    command = [sys.executable, *arguments]
    return subprocess.run(
        command, cwd=tree, env=environment, capture_output=True, text=True, timeout=_SECONDS
    )


def run_tests(tree: Path, *tests: str) -> subprocess.CompletedProcess[str]:
    return run_python(tree, "-m", "pytest", "-xq", "-n0", "--tb=no", "-p", "no:cacheprovider", *tests)


def copy_tree(tree: Path) -> None:
    for name in _COPIED:
        shutil.copytree(ROOT / name, tree / name, ignore=shutil.ignore_patterns("__pycache__"))
    shutil.copy(ROOT / "pyproject.toml", tree)
    where = run_python(tree, "-c", _WHERE)
    if where.returncode or not all(Path(file).is_relative_to(tree) for file in where.stdout.splitlines()):
        sys.exit(f"the tests would not import the copy:\n{where.stdout}{where.stderr}")


def fate(mutant: Mutant, tree: Path) -> tuple[bool, str]:
    """Whether the bug was caught, and by which test or why not."""
    if reason := misfit(mutant, tree):
        return False, reason
    path = tree / mutant.file
    source = path.read_text(encoding="utf-8")
    path.write_text(source.replace(mutant.original, mutant.planted), encoding="utf-8")
    try:
        done = run_tests(tree, mutant.tests)
    except subprocess.TimeoutExpired:
        return False, f"the tests did not end in {_SECONDS} s"
    finally:
        path.write_text(source, encoding="utf-8")
    if done.returncode == _TESTS_FAILED and (failed := re.search(r"^FAILED \S+::(\w+)", done.stdout, re.M)):
        return True, failed[1]
    return False, "it survived" if done.returncode == 0 else f"the tests did not run:\n{done.stdout}"


def plant(mutants: list[Mutant]) -> int:
    with tempfile.TemporaryDirectory() as folder:
        tree = Path(folder).resolve()
        copy_tree(tree)
        for tests in dict.fromkeys(mutant.tests for mutant in mutants):
            if (clean := run_tests(tree, tests)).returncode:
                sys.exit(f"the tests fail with no bug planted:\n{clean.stdout}{clean.stderr}")
        caught = 0
        for mutant in mutants:
            is_caught, detail = fate(mutant, tree)
            caught += is_caught
            print(f"{'caught' if is_caught else 'MISSED':8}{mutant.name:30}{detail}", flush=True)
    print(f"{caught} of {len(mutants)} caught")
    return int(caught < len(mutants))


def check_fit(mutants: list[Mutant]) -> int:
    stale = [f"{mutant.topic}: {mutant.name}: {reason}" for mutant in mutants if (reason := misfit(mutant))]
    print(*stale, f"{len(mutants) - len(stale)} of {len(mutants)} can be planted", sep="\n")
    return int(bool(stale))


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("names", nargs="*", metavar="NAME", help="the bugs or topics to plant (all)")
    parser.add_argument("--quick", action="store_true", help="only check that each bug can still be planted")
    arguments, mutants = parser.parse_args(), read_mutants()
    names = set(arguments.names)
    known = {mutant.topic for mutant in mutants} | {mutant.name for mutant in mutants}
    if unknown := names - known:
        parser.error(f"nothing is named {', '.join(sorted(unknown))}; choose from {', '.join(sorted(known))}")
    chosen = [mutant for mutant in mutants if not names or names & {mutant.name, mutant.topic}]
    return check_fit(chosen) if arguments.quick else plant(chosen)


if __name__ == "__main__":
    sys.exit(main())
