"""An unbound input, at any value, gives the gates that the bound input gives."""

from dataclasses import replace
from fractions import Fraction

import pytest

from qcompile.language.tree import Builtin, Range, StandardGate
from qcompile.readers.builder.gates.library import LIBRARY
from tests.readers.qasm.running import gates_of, is_exactly, operator_of, read, refusal, warnings_of

pytest.importorskip("qiskit")
VALUES = {"a": Fraction(7, 5), "b": Fraction(-23, 7)}  # As multiples of pi
ANGLES = ["a", "0.3 - 2 * b / 3", "pi / 2 + a + b", "-(a - pi / 5) * 0.25"]


def agrees_with_bound(text, values=VALUES):
    program = read(text)
    assert set(program.parameters) <= values.keys() and program.parameters

    def fixed(apply):
        if not isinstance(gate := apply.gate, StandardGate):
            return apply
        angle = gate.angle + sum(multiple * values[name] for name, multiple in gate.turns)
        return replace(apply, gate=StandardGate(gate.kind, angle))

    substituted = replace(program, body=tuple(map(fixed, gates_of(program))))
    bound = read(text, **{name: f"{value} * pi" for name, value in values.items()})
    names = [[gate.name for gate in gates_of(each) if gate.name] for each in (program, bound)]
    return names[0] == names[1] and operator_of(substituted).equiv(operator_of(bound), atol=1e-9, rtol=0)


@pytest.mark.parametrize(
    "name", sorted(name for name in LIBRARY if LIBRARY[name].parameters and name != "u0")
)
def test_through_each_gate_and_modifier(name):
    gate = LIBRARY[name]
    width, call = gate.controls + gate.targets, f"{name}({', '.join(ANGLES[: gate.parameters])})"
    operands = [f"q[{k}]" for k in range(width + 1)]
    text = f"input float a; input float[64] b; qubit[{width + 1}] q;"
    assert agrees_with_bound(f"{text} negctrl @ pow(-2) @ {call} {', '.join(operands)};")


def test_through_gates_subroutines_and_variables():
    assert agrees_with_bound(
        """input angle a; input float b; qubit[2] q;
        gate g(t) r { gphase(t / 2); ry(t + 1) r; }
        def f(angle t, qubit r) { rx(t) r; }
        float s = b; s += a; s *= 3; angle w = b + 1; w += 2 * a;
        ctrl @ inv @ g(s) q[0], q[1]; f(b, q[0]); f(a, q[1]); cp(w) q[0], q[1]; pow(5000) @ rz(a) q[0];"""
    )


def test_items_of_an_array_are_bound_one_by_one():
    text = "input array[float, 2] t; qubit q; rx(t[0]) q; ry(t[1]) q;"
    assert agrees_with_bound(text, {"t[0]": Fraction(1, 3), "t[1]": Fraction(5)})
    assert list(read(text, **{"t[0]": "1"}).parameters) == ["t[1]"]


def test_only_an_input_that_turns_a_gate_is_a_parameter():
    program = read(
        "input float a; input float b; float c = b * b; bool d = b > 0; qubit q; ry(a / 2 + pi) q;"
    )
    assert program.parameters == {"a": Range(None, None, is_angle=True)}
    assert {"b", "d"} <= program.opaque.keys() and "a" not in program.opaque
    assert gates_of(program)[0].gate == StandardGate(Builtin.RY, Fraction(1), (("a", Fraction(1, 2)),))


@pytest.mark.parametrize(
    "use",
    [
        *(
            "rx(a * a) q;",
            "rx(pi * a * pi) q;",
            "rx(sin(a)) q;",
            "rx(1 / a) q;",
            "rx(a % 2) q;",
            "if (a > 0) x q;",
        ),
        *(
            "rx(sqrt(2) * a) q;",
            "pow(0.5) @ rz(a) q;",
            "angle w = a; rx(w / 2) q;",
            "angle[8] w = a; rx(w) q;",
        ),
        *("angle w = a; crz(w) q[0], q[1];", "float s = a; s *= a; rx(s) q;", "x q[int(a)];"),
    ],
)
def test_any_other_use_needs_a_value(use):
    assert "--set a=" in refusal(f"input float a; qubit[2] q; {use}").hint


def test_an_expectation_may_name_a_bound_input_if_it_reads_the_same_value():
    text = "input angle a; qubit q; ry(a) q;"
    assert is_exactly(read(text, a="pi/3"), "cos(a)", "<Z q>")
    assert all("a" in read(text, a=value).opaque for value in ("7", "tau / 6", "0.7853981633974483"))


def test_where_an_angle_is_not_just_a_real_number():
    assert "[0, 2*pi)" in warnings_of("input angle a; qubit q; ry(a / 2) q;")
    assert "any real angle" in warnings_of("input angle[16] a; qubit q; ry(a) q;")
    assert not warnings_of("input angle a; qubit[2] q; ry(a) q; crz(2 * a) q[0], q[1];")
