"""Protocols with noise, some of it left as parameters."""

from qcompile.generate.families.family import TICKS, Chance, Member, indented
from qcompile.kernel.check.question import Query

_WRONG = Query(post="[wrong]")


def thresholds(size: int, seed: int) -> Member:
    chance, names = Chance(size, seed), [f"p{number}" for number in range(1, size + 1)]
    lines = [f"kept *= X_ERROR({names[0]});"]
    checks = max(size, 12 // size) + chance.below(1 + 8 // size)
    faults = [*names[1:], *(chance.among(names) for _ in range(checks - size + 1))]
    for name in faults:
        before, after = chance.among(
            [
                (f"copy *= X_ERROR({name});", ""),
                (f"copy *= DEPOLARIZE1({name});", ""),
                (f"copy *= X_ERROR({name});", f"kept *= X_ERROR({name}/2);"),
                ("", f"kept, copy *= DEPOLARIZE2({name});"),
            ]
        )
        check = ["copy := |0>;", before, "kept, copy *= CNOT;", after, "differ := meas copy;"]
        lines += [*filter(None, check), "again := again or differ;"]
    ranges = "".join(f"param {name} in [0, 1/{chance.among([3, 4, 5, 8, 10])}];\n" for name in names)
    text = f"""\
{ranges}qubit kept, copy;
again := true;
while again {{
  tick 1;
  again := false;
  kept := |0>;
  {indented(lines)}
}}
wrong := meas kept;
"""
    return Member(text, chance.among([_WRONG, _WRONG, TICKS]))


def purification(size: int, _: int) -> Member:
    text = f"""\
param p in [0, 1/4];
qubit a[2], b[2];
proc share(u, v) {{
  tick 1;
  u := |+>;
  v := |0>;
  u, v *= CNOT;
  v *= DEPOLARIZE1(p);
}}
share(a[0], b[0]);
passed := 0;
while passed < {size} {{
  share(a[1], b[1]);
  a[0], a[1] *= CNOT;
  b[0], b[1] *= CNOT;
  x := meas a[1];
  y := meas b[1];
  if x == y {{
    passed := passed + 1;
  }} else {{
    share(a[0], b[0]);
    passed := 0;
  }}
}}
"""
    return Member(text, TICKS)


def repetition(size: int, _: int) -> Member:
    text = f"""\
param p in [0, 1/2];
qubit q;
flips := 0;
for j in range({2 * size + 1}) {{
  q := |0>;
  q *= X_ERROR(p);
  x := meas q;
  if x {{ flips := flips + 1; }}
}}
wrong := flips > {size};
"""
    return Member(text, _WRONG)


def noisy_loop(size: int, seed: int) -> Member:
    chance, lines = Chance(size, seed), []
    gates = ["H", "S", "Tilt", "Tilt", "AMPLITUDE_DAMP(9/25)", "DEPOLARIZE1(1/10)", "Z_ERROR(1/8)"]
    for layer in range(2 * size + chance.below(3)):
        lines += [f"r[{layer % size}] *= {chance.among(gates)};" for _ in range(2)]
        if size > 1:
            lines.append(f"r[{layer % size}], r[{(layer + 1) % size}] *= {chance.among(['CNOT', 'CZ'])};")
    text = f"""\
qubit r[{size}];
gate Tilt = [[4/5, -3/5], [3/5, 4/5]];
x := true;
while x {{
  tick 1;
  {indented(lines)}
  r[0] *= X_ERROR(1/10);
  x := meas r[0];
}}
"""
    return Member(text, TICKS)
