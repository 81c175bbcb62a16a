"""Booleans that are no parities get wires, so decoders that are written out stay narrow."""

import json
import random
from fractions import Fraction
from itertools import product

import pytest

import qcompile
from qcompile.answers.questions import question_of
from qcompile.extensions.wires import tuning, values
from qcompile.kernel.check.question import Query
from tests import reference

STEANE = """param p in [0, 1/2];
proc spread(i, j, k, l) { i *= H; i, j *= CX; i, k *= CX; i, l *= CX; }
proc decode(b, out) {
  seen := xor(b[3], b[4], b[5], b[6]) or xor(b[1], b[2], b[5], b[6]) or xor(b[0], b[2], b[4], b[6]);
  out := xor(xor(b), seen);
}
qubit d[49]; bool m[7], inner[7]; d := |0>;
for b in range(0, 49, 7) {
  spread(d[b + 3], d[b + 4], d[b + 5], d[b + 6]);
  spread(d[b + 1], d[b + 2], d[b + 5], d[b + 6]);
  spread(d[b], d[b + 2], d[b + 4], d[b + 6]);
}
for j in range(7) { spread(d[21 + j], d[28 + j], d[35 + j], d[42 + j]); }
for j in range(7) { spread(d[7 + j], d[14 + j], d[35 + j], d[42 + j]); }
for j in range(7) { spread(d[j], d[14 + j], d[28 + j], d[42 + j]); }
d *= X_ERROR(p);
for b in range(7) { m := meas d[7*b:7*b + 7]; decode(m, inner[b]); }
decode(inner, fail);
"""


def hamming_failure(p):
    def fails(flips):
        syndrome = 0
        for place, flip in enumerate(flips, 1):
            syndrome ^= place * flip
        return (sum(flips) + bool(syndrome)) % 2

    return sum(p ** sum(e) * (1 - p) ** (7 - sum(e)) for e in product((0, 1), repeat=7) if fails(e))


def uses_defined_wires(result):
    (part,) = json.loads(result.certificate)["parts"]
    return any(step.get("defines") for step in part["model"]["passes"])


def test_two_levels_of_the_steane_code_fail_like_one_level_twice():
    result = qcompile.solve(STEANE, post="[fail]", set={"p": "1/100"})
    assert Fraction(result.bound) == hamming_failure(hamming_failure(Fraction(1, 100)))
    assert qcompile.check(result.certificate).bound == result.bound


def test_four_levels_of_majority_with_a_parameter():
    text = """param p in [0, 1/2]; qubit q[81]; bool a[81], b[27], c[9], d[3]; q := |0>; q *= X_ERROR(p);
    proc vote(x, j, out) { out := [x[3*j]] + [x[3*j + 1]] + [x[3*j + 2]] >= 2; }
    a := meas q;
    for j in range(27) { vote(a, j, b[j]); }
    for j in range(9) { vote(b, j, c[j]); }
    for j in range(3) { vote(c, j, d[j]); }
    vote(d, 0, fail);"""
    wanted = Fraction(1, 5)
    for _ in range(4):
        wanted = 3 * wanted**2 - 2 * wanted**3
    (row,) = qcompile.solve(text, post="[fail]", sweep="p=1/5").rows
    assert Fraction(row["bound"]) == wanted


@pytest.mark.parametrize("is_summed", [False, True])
@pytest.mark.parametrize("seed", range(3))
def test_random_feedback_has_the_value_of_a_density_matrix(seed, is_summed, monkeypatch):
    monkeypatch.setattr(values, "_FEW_CUBES", 1)
    monkeypatch.setattr(tuning, "multiplies_strings", lambda signs: is_summed and any(signs))
    rng = random.Random(seed)

    def guard():
        a, b, c = (f"m[{k}]" for k in rng.sample(range(4), 3))
        return rng.choice([f"{a} and not {b}", f"xor({a} or {b}, {c})", f"[{a}] + [{b}] + [{c}] >= 2"])

    def round_(k):
        a, b = rng.sample(range(3), 2)
        return f"""q[{a}] *= {rng.choice(["H", "S", "T", "RY(pi/4)"])}; q[{a}], q[{b}] *= CX;
        q[{b}] *= DEPOLARIZE1(1/5); m[{k}] := meas q[{b}]; if {guard()} {{ q[{a}] *= {rng.choice("XYZ")}; }}
        u := xor(u, {guard()});"""

    rounds = [round_(k % 4) for k in range(6)]
    text = f"""qubit q[3]; bool m[9]; q := |0>; u := false; for j in range(9) {{ m[j] := false; }}
    {" ".join(rounds[:3])}
    again := true; while again {{ {rounds[3]} again := coin(1/4); }} {" ".join(rounds[4:])}"""
    result = qcompile.solve(text, post="[u] + 3*<Z q[0]>")
    assert uses_defined_wires(result)
    question = question_of(text, Query("[u] + 3*<Z q[0]>", at=""))
    wanted = reference.estimate(question.program, question.asked, question.problem.inputs.at, rounds=15).value
    assert qcompile.check(result.certificate).value == pytest.approx(wanted, abs=1e-6)
