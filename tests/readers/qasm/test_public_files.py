"""Files written by others, on the simulator. Skipped where they are absent."""

import tomllib
from fractions import Fraction
from pathlib import Path

import pytest

from qcompile.language.diagnostics import InputError
from qcompile.readers.sources import read_program, read_source
from tests.readers.qasm.running import run

FOLDER = Path(__file__).parents[4] / "shared" / "cases"
if not (FOLDER / "public").is_dir():
    pytest.skip("the public files are absent", allow_module_level=True)
CASES = {case["name"]: case for case in tomllib.loads((FOLDER / "cases.toml").read_text())["case"]}


def simulated(name, steps):
    _, option, quantity = CASES[name]["args"]
    program = read_program(read_source(FOLDER / CASES[name]["file"]))
    return run(program, steps=steps, **{option.removeprefix("--"): quantity})


@pytest.mark.parametrize(
    "name",
    [name for name, case in CASES.items() if case["group"] == "qasm" and case.get("status") == ["exact"]],
)
def test_the_simulator_tends_to_the_exact_value(name):
    simulation = simulated(name, 600)
    assert simulation.approximate() == pytest.approx(float(Fraction(CASES[name]["equals"])), abs=1e-7)
    assert not simulation.rounded


def test_one_angle_of_the_weak_measurement_is_rounded():
    assert {apply.rounding.angle for apply in simulated("autoq-grover3", 60).rounded} == {"0.190332413"}


def test_the_endless_loop_keeps_paying():
    simulation = simulated("autoq-endless", 401)
    assert not simulation.ended and simulation.approximate() == 200


def test_an_extern_in_a_guard_is_refused_by_name():
    with pytest.raises(InputError, match=r"extern_guard.qasm:6:5.*`vote`"):
        read_program(read_source(FOLDER / CASES["extern-guard"]["file"]))
