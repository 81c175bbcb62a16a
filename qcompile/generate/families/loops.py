"""Loops over a few qubits, and counters that a quantum coin steers."""

from qcompile.generate.families.family import TICKS, Chance, Member, indented
from qcompile.kernel.check.question import Query


def coin_moments(size: int, _: int) -> Member:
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


def rotation(size: int, _: int) -> Member:
    text = f"""\
qubit q;
x := true;
while x {{
  tick 1;
  q *= RY(pi / {size});
  x := meas q;
}}
"""
    return Member(text, TICKS, paper_degrees=(2,))


def streak(size: int, _: int) -> Member:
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
    return Member(text, TICKS, paper_degrees=(1,) if size < 5 else ())


def walk(size: int, _: int) -> Member:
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
    return Member(text, TICKS)


def ruin(size: int, _: int) -> Member:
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
    return Member(text, TICKS)


def rus_chain(size: int, _: int) -> Member:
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


def weak_grover(size: int, _: int) -> Member:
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
    return Member(text, TICKS)


def distillation(size: int, _: int) -> Member:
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


def counters(size: int, _: int) -> Member:
    lines = ["tick 1;", "q := |+>;", "x := meas q;", f"if x {{ n{size} := n{size} - 1; }}"]
    for level in range(size, 0, -1):
        lines = [f"while n{level} > 0 {{", *(f"  {line}" for line in lines), "}"]
        if level > 1:
            lines = [f"n{level} := n{level - 1};", *lines, f"n{level - 1} := n{level - 1} - 1;"]
    text = "\n".join(["qubit q;", *lines, ""])
    return Member(text, TICKS, (size, size + 1), (1,) if size == 1 else ())


def bb84(size: int, _: int) -> Member:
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


def clifford_t(size: int, seed: int) -> Member:
    chance, gates = Chance(size, seed), []
    for layer in range(size):
        word = ("H", chance.among(["T", "Tdg"]), "H", chance.among(["S", "Sdg", "X", "Z"]))
        gates += [f"r[{layer % 2}] *= {gate};" for gate in word]
        control = chance.below(2)
        gates.append(f"r[{control}], r[{1 - control}] *= {chance.among(['CNOT', 'CZ'])};")
    # The coin keeps the mean finite, whatever the gates leave fixed.
    text = f"""\
qubit r[2];
x := true;
while x {{
  tick 1;
  {indented(gates)}
  x := meas r[0];
  if x {{ x := coin(7/8); }}
}}
"""
    return Member(text, TICKS, paper_degrees=(1,) if size < 3 else ())
