"""--where, --noise and --noise-scale, which change the program that is read."""

from pathlib import Path

import pytest

import qcompile
from qcompile.language.notation import Notation
from qcompile.language.printing import format_program
from qcompile.language.tree import Mark, Noise, Source
from qcompile.readers.sources import read_program
from tests.readers.qw.texts import error_of, listed

STORED = Path(__file__).parent / "stored"
BELL = "q := |+>; q, r *= CNOT; while x { x := meas q; }"
RANGED = "param p, g in [0, 1]; param t;"


def read(text, language="qw", **options):
    return read_program(Source("a", text, language, **options))


def ranges(program):
    return {name: Notation().interval(r) for name, r in program.parameters.items() if not r.is_angle}


def shown(program):
    return " ".join(format_program(program).split())


@pytest.mark.parametrize(
    ("where", "p", "g"),
    [
        ("0 < p <= 1/10", "(0, 1/10]", "[0, 1]"),
        ("p > 0 and 1 - 2*g > 0, p < 2", "(0, 1]", "[0, 1/2)"),
        ("p != 1, g == 0.25", "[0, 1)", "[1/4, 1/4]"),
        ("p > 0, p >= 0", "(0, 1]", "[0, 1]"),
    ],
)
def test_where_narrows(where, p, g):
    assert ranges(read(RANGED, where=where)) == {"p": p, "g": g}


def test_noise_follows_gates_and_resets_and_precedes_measurements():
    program = read(
        BELL, noise="cnot=DEPOLARIZE2(p), measure=X_ERROR(1/10), reset=Z_ERROR(2*p), cx=Y_ERROR(p)"
    )
    assert shown(program) == listed(
        "param p in [0, 1/2]; q := |+>; q *= Z_ERROR(2*p); q, r *= CX; q, r *= DEPOLARIZE2(p);"
        "q *= Y_ERROR(p); r *= Y_ERROR(p); while x { q *= X_ERROR(1/10); x := meas q; }"
    )


@pytest.mark.parametrize(
    ("language", "text"),
    [
        ("qw", "gate G = [[0, 1], [1, 0]]; qubit q[2]; q[1] *= G; x := meas q[1];"),
        ("qasm", "gate g a { h a; z a; h a; } qubit[2] q; bit x; g q[1]; x = measure q[1];"),
    ],
)
def test_noise_follows_a_users_gate(language, text):
    *_, noise, _ = read(text, language, noise="g=X_ERROR(1/4)").body
    assert (noise.channel.name, noise.targets) == ("X_ERROR", (1,))


def test_noise_in_a_stim_circuit_surrounds_whole_instructions():
    pytest.importorskip("stim")
    program = read("MRX 0", "stim", noise="measure=Z_ERROR(1/2), reset=Y_ERROR(1/2)")
    assert [program.body[k].channel.name for k in (0, -1)] == ["Z_ERROR", "Y_ERROR"]


def test_new_parameters_share_a_channel_and_can_be_fixed():
    noise = "cx=PAULI_CHANNEL_1(a, b, 1/4)"
    assert ranges(read(BELL, noise=noise)) == {"a": "[0, 3/8]", "b": "[0, 3/8]"}
    assert ranges(read(BELL, noise=noise, settings={"b": "1/2"})) == {"a": "[0, 1/4]"}
    assert ranges(read(BELL, noise=noise, where="a < 1/4"))["a"] == "[0, 1/4)"


@pytest.mark.parametrize(
    ("channel", "settings"),
    [
        ("PAULI_CHANNEL_1(a, 0, b)", {}),
        ("PAULI_CHANNEL_1(a, c, b)", {"c": "0.7"}),
        ("PAULI_CHANNEL_1(a, 2*c, b)", {"c": "0.1"}),
        ("X_ERROR(a*b)", {}),
        ("X_ERROR(own + b)", {}),
    ],
)
def test_fixing_a_parameter_within_its_range_leaves_the_others_ranges(channel, settings):
    def ranges_at(**more):
        text = "param own in [0, 1/10]; q *= H"
        return read(text, noise=f"h={channel}", settings=settings | more).parameters

    whole = ranges_at()
    for name, values in whole.items():
        for value in (values.low, values.high / 3, values.high):
            assert ranges_at(**{name: str(value)}) == {own: whole[own] for own in whole if own != name}


SHARED = """qubit q, r; r := |+>; r *= I; r *= H; y := meas r; if y { tick 4; }
q := |0>; x := false; while not x { q *= I; x := meas q; } tick 1;"""


def test_a_claim_is_not_refuted_outside_a_shared_range():
    asked = {"cost": "ticks", "noise": "i=PAULI_CHANNEL_1(a, 0, b)"}  # 4b + [a > 0], with b up to 1/2
    assert qcompile.prove(SHARED, claim="<= 3", **asked).status == "proved"
    assert qcompile.prove(SHARED, claim="<= 2.9", **asked).status == "refuted"


# "set" is refuted at b = 1, which its release allowed under --set a=0.
@pytest.mark.parametrize(("name", "status"), [("inside", "refuted"), ("set", "refuted"), ("solve", "exact")])
def test_right_certificates_of_format_2_still_pass(name, status):
    assert qcompile.check(STORED / f"{name}.json").status == status


@pytest.mark.parametrize(("name", "cause"), [("outside", "outside its range"), ("twice", "inside each user")])
def test_wrong_ones_are_rejected(name, cause):
    with pytest.raises(qcompile.CertificateError, match=cause):
        qcompile.check(STORED / f"{name}.json")


@pytest.mark.parametrize(
    ("call", "hit"),
    [
        ("flip q[0];", [0]),
        ("pair q[1], q[0];", [1, 0]),
        ("inv @ pair q[0], q[1];", [0, 1]),
        ("negctrl @ flip q[1], q[0];", [1, 0]),
        ("pow(2) @ flip q[1];", [1, 1]),
        ("pow(0.5) @ turn q[0], q[1];", [0, 1]),
        ("pow(0.5) @ inv @ turn q[0], q[1];", [0, 1]),
        ("H q;", [0, 1]),
        ("nothing q[0];", [0]),
        ("twice(q[0]);", [0, 0]),
    ],
)
def test_noise_for_all_gates_follows_each_as_it_was_written(call, hit):
    text = """gate flip a { x a; } gate pair a, b { flip a; cx a, b; } gate H a { x a; h a; z a; }
    gate turn a, b { cx a, b; s b; cx a, b; } gate nothing a { } def twice(qubit a) { flip a; x a; }"""
    body = read(f"{text} qubit[2] q; {call}", "qasm", noise="gates=X_ERROR(1/4)").body
    assert [qubit for own in body if isinstance(own, Noise) for qubit in own.targets] == hit
    assert isinstance([own for own in body if not isinstance(own, Mark)][-1], Noise)


def test_noise_for_a_name_also_acts_inside_a_users_gate():
    text = "gate flip a { x a; } qubit q; bit c; flip q; c = measure q;"
    assert qcompile.solve(text, post="c", noise="gates=X_ERROR(1/10)").bound == "9/10"
    assert qcompile.solve(text, post="c", noise="gates=X_ERROR(1/10), x=X_ERROR(1/10)").bound == "41/50"


def test_noise_may_use_the_programs_own_parameter():
    program = read(RANGED + "q *= H; x := coin(p)", noise="h=X_ERROR(p)", settings={"p": "1/3"})
    assert shown(program).endswith("q *= X_ERROR(1/3); x := coin(1/3);")


def test_noise_for_a_gate_that_is_not_there_is_a_warning():
    assert "no `t`" in read(BELL, noise="t=Z_ERROR(p)").warnings[0].message


def test_noise_scale():
    text = "q *= DEPOLARIZE1({}); if x {{ q *= AMPLITUDE_DAMP({}); }} x := coin(1/100)"
    program = read(text.format("0.001", "0.004"), noise_scale="p=0.001")
    assert shown(program) == listed("param p in [0, 1/4];" + text.format("p", "4*p"))


@pytest.mark.parametrize(
    ("text", "options", "cause"),
    [
        (RANGED, {"where": "p > 1"}, "empty range"),
        (RANGED, {"where": "p < g"}, "one parameter"),
        (RANGED, {"where": "p != 1/2"}, "split"),
        (RANGED, {"where": "p < 0.1 or p > 0.2"}, "not a comparison"),
        (RANGED, {"where": "t > 0"}, "is an angle"),
        (RANGED, {"where": "n > 0"}, "not a parameter"),
        (RANGED, {"where": "p > 0", "settings": {"p": "0"}}, "p = 0 is outside its range (0, 1]"),
        (BELL, {"noise": "cx=X_ERROR(2*p)", "settings": {"p": "0.6"}}, "outside its range [0, 1/2]"),
        (BELL, {"noise": "cx=X_ERROR(p)", "settings": {"g": "0"}}, "no `const g`"),
        (BELL, {"noise": "measure=DEPOLARIZE2(p)"}, "acts on 1 qubit, not 2"),
        (BELL, {"noise": "cxx=X_ERROR(p)"}, "unknown gate"),
        (BELL, {"noise": "cx=H"}, "not a channel"),
        (BELL, {"noise_scale": "p=0.1"}, "no noise to scale"),
        (BELL, {"noise_scale": "x=0.1"}, "already has `x`"),
        (RANGED + "q *= X_ERROR(p)", {"noise_scale": "s=0.1"}, "cannot scale"),
    ],
)
def test_errors(text, options, cause):
    assert cause in error_of(read, text, **options).message
