"""Runs tests against the lowest version of each dependency that pyproject.toml allows.

    python3 scripts/lowest_versions.py [--venv FOLDER] [PYTEST ARGUMENTS]

Use the lowest Python that the project allows: a later one may have no wheels of those versions.
"""

import argparse
import re
import subprocess
import sys
import tempfile
import tomllib
import venv
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
USER_EXTRAS = ("solvers", "qiskit", "stim", "qir", "cirq", "cluster")
# These build their circuits with what only Qiskit 2 has.
_NEED_LATER = ("tests/readers/qiskit/test_circuits.py", "tests/readers/qiskit/test_differential.py")
_LOWER_BOUND = re.compile(r">=([\w.]+)(,<[\w.]+)?")


def lowest(requirement: str) -> str:
    pinned, count = _LOWER_BOUND.subn(r"==\1", requirement, count=1)
    if not count:
        raise SystemExit(f"{requirement} has no lower bound in pyproject.toml")
    return pinned


def requirements() -> list[str]:
    """What users install is pinned. The tools of the tests are not."""
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    extras = project["optional-dependencies"]
    used = [*project["dependencies"], *(own for extra in USER_EXTRAS for own in extras[extra])]
    return [*map(lowest, used), *(own for own in extras["test"] if not own.startswith(project["name"]))]


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--venv", type=Path, help="keep the environment here, for the next run")
    options, for_pytest = parser.parse_known_args()
    with tempfile.TemporaryDirectory() as scratch:
        folder = options.venv or Path(scratch)
        python = folder.resolve() / "bin" / "python"
        if not python.exists():
            venv.create(folder, with_pip=True)
        install = [python, "-m", "pip", "install", "--quiet", "--no-compile", "--prefer-binary"]
        if status := subprocess.call([*install, *requirements(), "--editable", ROOT]):
            return status
        ignored = (f"--ignore={path}" for path in _NEED_LATER)
        return subprocess.call([python, "-m", "pytest", *ignored, *for_pytest], cwd=ROOT)


if __name__ == "__main__":
    sys.exit(main())
