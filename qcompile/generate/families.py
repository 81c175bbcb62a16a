"""Programs that scale by one parameter, and the formulas to make from each."""

from __future__ import annotations

import random
from collections.abc import Callable
from dataclasses import dataclass

from qcompile.certify.question import Query

Degrees = tuple[int | None, ...]  # None leaves the degree to the compiler.


@dataclass(frozen=True, slots=True)
class Member:
    """One program of a family. The paper's formula is written only at `paper_degrees`."""

    text: str
    query: Query
    degrees: Degrees = (None,)
    paper_degrees: Degrees = ()


@dataclass(frozen=True, slots=True)
class Family:
    summary: str
    parameter: str
    sizes: tuple[int, ...]
    member: Callable[[int, int], Member]  # From a size and a seed
    is_random: bool = False


_TICKS = Query(cost="ticks")


def _coin_moments(size: int, _: int) -> Member:
    text = """\
qubit q;
x := true;
i := 0;
while x {
  i := i + 1;
  q *= H;
  x := meas q;
}
"""
    return Member(text, Query(post=f"i^{size}"), (size, size + 1), (size + 1,) if size < 4 else ())


def _rotation(size: int, _: int) -> Member:
    text = f"""\
qubit q;
x := true;
while x {{
  tick 1;
  q *= RY(pi / {size});
  x := meas q;
}}
"""
    return Member(text, _TICKS, paper_degrees=(2,))


def _streak(size: int, _: int) -> Member:
    text = f"""\
qubit q;
k := 0;
while k < {size} {{
  tick 1;
  q *= H;
  x := meas q;
  if x {{ k := k + 1; }} else {{ k := 0; }}
}}
"""
    return Member(text, _TICKS, paper_degrees=(1,) if size < 5 else ())


def _walk(size: int, _: int) -> Member:
    text = f"""\
const N = {size};
qubit c, p[N], a;
c := |0>;
p := |0>;
p[0] *= X;
x := true;
while x {{
  tick 1;
  c *= H;
  c *= X;
  for j in range(N) {{ c, p[j] *= CNOT; }}
  for j in range(N) {{ p[0:N - 1 - j], p[N - 1 - j] *= MCX; }}
  for j in range(N) {{ c, p[j] *= CNOT; }}
  c *= X;
  a := |1>;
  p *= X;
  p, a *= MCX;
  p *= X;
  x := meas a;
}}
"""
    return Member(text, _TICKS)


def _ruin(size: int, _: int) -> Member:
    text = f"""\
qubit q;
n := {size};
while 0 < n and n < {2 * size} {{
  tick 1;
  q *= H;
  q *= T;
  q *= H;
  x := meas q;
  if x {{ n := n + 1; }} else {{ n := n - 1; }}
}}
"""
    return Member(text, _TICKS)


def _rus_chain(size: int, _: int) -> Member:
    text = f"""\
const N = {size};
qubit r[N], a;
for j in range(N - 1) {{ r[j], r[j + 1] *= CNOT; }}
for j in range(N) {{
  x := true;
  while x {{
    a := |+>;
    a *= T;
    a, r[j] *= CNOT;
    a *= H;
    a, r[j] *= CNOT;
    a *= T;
    a *= H;
    x := meas a;
  }}
}}
"""
    return Member(text, Query(cost="tcount"), paper_degrees=(1,) if size == 1 else ())


def _weak_grover(size: int, _: int) -> Member:
    text = f"""\
qubit r[{size}], f, a;
gate Weak = [[1, 0, 0, 0], [0, 1, 0, 0], [0, 0, 4/5, -3/5], [0, 0, 3/5, 4/5]];
r := |+>;
f := |0>;
a := |0>;
found := false;
while not found {{
  tick 1;
  r *= MCZ;
  r *= H;
  r *= X;
  r *= MCZ;
  r *= X;
  r *= H;
  r, f *= MCX;
  f, a *= Weak;
  r, f *= MCX;
  found := meas a;
}}
"""
    return Member(text, _TICKS)


def _distillation(size: int, _: int) -> Member:
    text = f"""\
qubit kept, copy;
proc prepare(q) {{
  tick 1;
  q := |0>;
  fault := coin(1/10);
  if fault {{ q *= X; }}
}}
prepare(kept);
passed := 0;
while passed < {size} {{
  prepare(copy);
  kept, copy *= CNOT;
  differ := meas copy;
  if differ {{
    prepare(kept);
    passed := 0;
  }} else {{
    passed := passed + 1;
  }}
}}
wrong := meas kept;
"""
    return Member(text, Query(post="[wrong]"))


def _counters(size: int, _: int) -> Member:
    lines = ["tick 1;", "q := |+>;", "x := meas q;", f"if x {{ n{size} := n{size} - 1; }}"]
    for level in range(size, 0, -1):
        lines = [f"while n{level} > 0 {{", *(f"  {line}" for line in lines), "}"]
        if level > 1:
            lines = [f"n{level} := n{level - 1};", *lines, f"n{level - 1} := n{level - 1} - 1;"]
    text = "\n".join(["qubit q;", *lines, ""])
    return Member(text, _TICKS, (size, size + 1), (1,) if size == 1 else ())


def _bb84(size: int, _: int) -> Member:
    text = """\
qubit q;
e := 0;
while m > 0 {
  bit := coin();
  q := |0>;
  if bit { q *= X; }
  spy := coin();
  if spy { q *= H; }
  seen := meas q;
  if spy { q *= H; }
  sifted := coin();
  if sifted {
    m := m - 1;
    seen := meas q;
    if bit != seen { e := e + 1; }
  }
}
"""
    return Member(text, Query(post=f"e^{size}"), (size, size + 1))


def _clifford_t(size: int, seed: int) -> Member:
    # Python promises the same sequence in every version only for `random()`.
    chance = random.Random(f"{seed}/{size}")

    def below(count: int) -> int:
        return int(chance.random() * count)

    gates = []
    for layer in range(size):
        word = ("H", ("T", "Tdg")[below(2)], "H", ("S", "Sdg", "X", "Z")[below(4)])
        gates += [f"r[{layer % 2}] *= {gate};" for gate in word]
        control = below(2)
        gates.append(f"r[{control}], r[{1 - control}] *= {('CNOT', 'CZ')[below(2)]};")
    body = "\n  ".join(gates)
    # The coin keeps the mean finite, whatever the gates leave fixed.
    text = f"""\
qubit r[2];
x := true;
while x {{
  tick 1;
  {body}
  x := meas r[0];
  if x {{ x := coin(7/8); }}
}}
"""
    return Member(text, _TICKS, paper_degrees=(1,) if size < 3 else ())


FAMILIES = {
    "coin_moments": Family(
        "a moment of the tosses until a quantum coin shows 0", "the moment", (1, 2, 6), _coin_moments
    ),
    "rotation": Family(
        "turn a qubit by pi/size until it is seen at 0", "the angle's divisor", (2, 3, 7, 16), _rotation
    ),
    "streak": Family("wait for a run of ones from a quantum coin", "its length", (2, 8, 32, 128), _streak),
    "walk": Family(
        "a Hadamard walk on a cycle, until it is seen at 0", "position qubits", (1, 2, 3, 4, 5), _walk
    ),
    "ruin": Family(
        "gambler's ruin with a quantum coin that is never reset", "the stake", (2, 4, 12, 40), _ruin
    ),
    "rus_chain": Family(
        "a repeat-until-success gate on each of some entangled qubits", "qubits", (1, 8, 64), _rus_chain
    ),
    "weak_grover": Family(
        "Grover search, stopped by a weak measurement", "searched qubits", (2, 3, 5, 8), _weak_grover
    ),
    "distillation": Family(
        "the error left by pumping a qubit with noisy copies",
        "checks in a row",
        (1, 4, 16, 64),
        _distillation,
    ),
    "counters": Family("nested loops that a quantum coin counts down", "the depth", (1, 2, 3), _counters),
    "bb84": Family(
        "a moment of the errors that a spy causes in a key of any length", "the moment", (1, 4), _bb84
    ),
    "clifford_t": Family(
        "a loop over a seeded random Clifford+T circuit", "T gates", (2, 4, 8, 16), _clifford_t, True
    ),
}
