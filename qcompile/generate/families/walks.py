"""Seeded random walks that a quantum coin steers."""

from qcompile.generate.families.family import TICKS, Chance, Member, indented
from qcompile.kernel.check.question import Query

_TILT = "gate Tilt = [[4/5, -3/5], [3/5, 4/5]];"


def maze(size: int, seed: int) -> Member:
    chance = Chance(size, seed)
    rooms = []
    for room in range(size):
        # One of the two doors always leads on, so every room reaches the exit.
        onward, other = min(size, room + 1 + chance.below(3)), chance.below(size)
        doors = f"if x {{ next := {onward}; }} else {{ next := {other}; }}"
        rooms.append(f"if room == {room} {{ q *= {chance.among(['H', 'Tilt'])}; x := meas q; {doors} }}")
    text = f"""\
qubit q;
{_TILT}
room := 0;
while room < {size} {{
  tick 1;
  next := 0;
  {indented(rooms)}
  room := next;
}}
"""
    return Member(text, TICKS, paper_degrees=(1,) if size < 4 else ())


def tallies(size: int, seed: int) -> Member:
    chance, names = Chance(size, seed), ["a", "b", "c"]
    lines = []
    for place, name in enumerate(names):
        step = chance.among(["1", "2", *names[:place]])
        toss = f"q := |0>; q *= {chance.among(['H', 'Tilt'])}; x := meas q;"
        lines.append(f"{toss} if x {{ {name} := {name} + {step}; }}")
    starts = "".join(f"{name} := 0;\n" for name in names if chance.below(2))
    text = f"""\
qubit q;
{_TILT}
{starts}while n > 0 {{
  {indented(lines)}
  if {chance.among(["x", "not x"])} {{ n := n - 1; }}
}}
"""
    return Member(text, Query(post="*".join(sorted(chance.among(names) for _ in range(size)))))


def deadline(size: int, seed: int) -> Member:
    """The value at n is a sum of `size` powers with n as their exponent."""
    chance, lines = Chance(size, seed), []
    for link in range(size):
        odds = f"{1 + chance.below(2)}/{chance.among([3, 4, 5, 7])}"
        lines.append(f"if stage == {link} {{ x := coin({odds}); if x {{ next := {link + 1}; }} }}")
    text = f"""\
stage := 0;
while n > 0 and stage < {size} {{
  tick 1;
  n := n - 1;
  next := stage;
  {indented(lines)}
  stage := next;
}}
"""
    return Member(text, TICKS)


def fading(size: int, seed: int) -> Member:
    chance, names = Chance(size, seed), [f"r[{j}]" for j in range(size)]
    channels = [
        "DEPOLARIZE1(1/4)",
        "DEPOLARIZE1(1/10)",
        "X_ERROR(1/5)",
        "X_ERROR(1/7)",
        "AMPLITUDE_DAMP(9/25)",
    ]
    lines = [f"{name} *= {chance.among(channels)};" for name in names]
    readings = "".join(f"x := meas {name};\nif x {{ ones := ones + 1; }}\n" for name in names)
    text = f"""\
qubit r[{size}];
while n > 0 {{
  n := n - 1;
  {indented(lines)}
}}
ones := 0;
{readings}"""
    return Member(text, Query(post=chance.among(["ones", "ones^2", "[ones == 0]"])))
