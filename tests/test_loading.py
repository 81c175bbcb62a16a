"""A plain proof loads the kernel and little else."""

import json
import subprocess
import sys
from pathlib import Path

import pytest

import qcompile

RUS = Path(__file__).parents[1] / "corpus" / "rus.qw"
COUNT = """
import json, sys
from qcompile.cli.main import main
assert main(sys.argv[1:]) == 0
ours = {name: own.__file__ for name, own in sys.modules.items() if name.startswith("qcompile")}
print(json.dumps({name: len(open(path, "rb").readlines()) for name, path in ours.items()}))
"""


@pytest.mark.parametrize(("command", "most"), [("check", 15_000), ("solve", 20_000)])
def test_the_rus_gate_loads_few_lines_and_no_extension(command, most, tmp_path):
    certificate = tmp_path / "rus.json"
    certificate.write_text(qcompile.solve(RUS, post="i").certificate, encoding="utf-8")
    solving = [RUS, "--post", "i", "--certificate", tmp_path / "again.json"]
    arguments = [certificate] if command == "check" else solving
    printed = subprocess.check_output([sys.executable, "-c", COUNT, command, *arguments], cwd=RUS.parents[1])
    lines = json.loads(printed.splitlines()[-1])
    assert not [name for name in lines if name.startswith(("qcompile.extensions", "qcompile.upgrade"))]
    assert sum(lines.values()) <= most
