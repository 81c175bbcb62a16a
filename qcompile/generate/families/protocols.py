"""Seeded random protocols in stages, whose invariants or constants a solver must search for."""

from collections.abc import Sequence

from qcompile.generate.families.family import TICKS, Chance, Member, indented
from qcompile.kernel.check.question import Query

_QUBIT = "qubit q;\ngate Tilt = [[4/5, -3/5], [3/5, 4/5]];\n"
_TURNS = ("H", "Tilt", "Tilt")
_GATES = (*_TURNS, "S", "X", "AMPLITUDE_DAMP(9/25)", "DEPOLARIZE1(1/10)", "Z_ERROR(1/8)")
_ODDS = ("1/2", "1/3", "2/3", "1/4", "3/4", "2/5", "3/5")


def _toss(chance: Chance) -> str:
    return f"x := coin({chance.among(_ODDS)});"


def _reading(chance: Chance) -> str:
    """It leaves `x` to chance, whatever the state."""
    gates = " ".join(f"q *= {chance.among(_GATES)};" for _ in range(1 + chance.below(2)))
    return f"{gates} q *= X_ERROR(1/10); x := meas q; q *= {chance.among(_TURNS)};"


def _either(chance: Chance) -> str:
    return chance.among([_reading, _reading, _toss])(chance)


def _doors(chance: Chance, stage: int, stages: int) -> str:
    """One of the two always leads on, so that every stage reaches the end."""
    doors = [stage + 1, chance.below(stages)]
    first, second = doors[:: chance.among([1, -1])]
    return f"if x {{ next := {first}; }} else {{ next := {second}; }}"


def _staged(guard: str, bodies: Sequence[str]) -> str:
    stages = [f"if stage == {stage} {{ {body} }}" for stage, body in enumerate(bodies)]
    return f"""\
stage := 0;
while {guard} {{
  tick 1;
  next := 0;
  {indented(stages)}
  stage := next;
}}
"""


def _protocol(chance: Chance, size: int) -> str:
    bodies = [
        f"{_either(chance) if stage else _reading(chance)} {_doors(chance, stage, size)}"
        for stage in range(size)
    ]
    return _QUBIT + _staged(f"stage < {size}", bodies)


def circuits(size: int, seed: int) -> Member:
    return Member(_protocol(Chance(size, seed), size), TICKS)


def outcomes(size: int, seed: int) -> Member:
    chance = Chance(size + 1000, seed)
    return Member(_protocol(chance, size), Query(post=f"(1 + <{chance.among('XZ')} q>)/2"))


def lower_bounds(size: int, seed: int) -> Member:
    return Member(_protocol(Chance(-size, seed), size), TICKS, is_lower=True)


def guarantees(size: int, seed: int) -> Member:
    """Some stages may spoil the run, and a later one may mend it."""
    chance, bodies = Chance(size + 2000, seed), []
    for stage in range(size):
        fates = ["if x { good := false; }", "if not x { good := false; }", "if x { good := true; }", ""]
        bodies.append(
            f"{_either(chance)} {chance.among(fates[: 4 if stage else 2])} {_doors(chance, stage, size)}"
        )
    text = f"{_QUBIT}good := true;\n{_staged(f'stage < {size}', bodies)}"
    return Member(text, Query(post="[good]"), is_lower=True)


def _walk(chance: Chance, size: int) -> str:
    """The counter falls or rises on average, as the seed has it."""
    bodies = []
    for stage in range(size):
        other = chance.among(["", "", "n := n + 1; "])
        onward, back = (stage + 1) % size, chance.below(size)
        bodies.append(
            f"{_either(chance)} if x {{ n := n - 1; next := {onward}; }} else {{ {other}next := {back}; }}"
        )
    return _staged("n > 0", bodies)


def termination(size: int, seed: int) -> Member:
    return Member(_QUBIT + _walk(Chance(size, seed), size), Query(ast=True))


def runtime(size: int, seed: int) -> Member:
    return Member(_QUBIT + _walk(Chance(-size, seed), size), Query(past=True))


def adversary(size: int, seed: int) -> Member:
    """At some stages, a chooser picks the gate before the reading."""
    chance, bodies = Chance(size, seed), []
    for stage in range(size):
        gates = f"choose {{ q *= {chance.among(_TURNS)}; }} or {{ q *= {chance.among(_GATES[3:])}; }} "
        choice = gates if not stage or chance.below(2) else ""
        draw = f"q *= X_ERROR(1/{chance.among([3, 4, 5])}); x := meas q; q *= {chance.among(_TURNS)};"
        bodies.append(f"{choice}{draw} {_doors(chance, stage, size)}")
    return Member(_QUBIT + _staged(f"stage < {size}", bodies), TICKS)


def links(size: int, seed: int) -> Member:
    """A chooser picks the link for each of n messages. Each step costs what is left to send."""
    chance, bodies = Chance(size, seed), []
    for stage in range(size):
        price = chance.among(["tick n; ", "tick n; ", "tick 1; ", ""][: 4 if stage else 1])
        choice = (
            f"choose {{ {price}{_toss(chance)} }} or {{ {chance.among(['', 'tick n; '])}{_toss(chance)} }}"
        )
        sent = f"n := n - 1; next := {chance.below(size)};"
        bodies.append(f"{choice} if x {{ {sent} }} else {{ next := {(stage + 1) % size}; }}")
    return Member(_staged("n > 0", bodies), TICKS)


def labels(size: int, seed: int) -> Member:
    chance = Chance(size, seed)
    steps = [
        "tick 2;",
        "if x { tick 1; }",
        "if y { tick 3; }",
        "y := not y;",
        f"y := coin({chance.among(_ODDS)});",
        f"if y {{ y := coin({chance.among(_ODDS)}); }}",
        "if y { tick 1; } else { y := true; }",
    ]
    turn = f"q *= {chance.among(_TURNS)}; x := meas q;"
    ending = chance.among([_toss(chance), _toss(chance), turn])
    lines = [chance.among(steps) for _ in range(size - 1)]
    lines.insert(chance.below(size), ending)
    start = chance.among(["x := true;\n", _toss(chance) + "\n", ""])
    text = f"{_QUBIT * (ending == turn)}{start}while x {{\n  tick 1;\n  {indented(lines)}\n}}\n"
    return Member(text, TICKS, paper_degrees=(2,))


def rates(size: int, seed: int) -> Member:
    """A higher rate ends a stage sooner, and spoils the result more often."""
    chance, bodies = Chance(size, seed), []
    for stage in range(size):
        works = chance.among(["rate*link", "rate", "link", "(rate + link)/2"][: 4 if stage else 1])
        spoils = chance.among(["rate/2", "rate/3", "rate*rate/2", "rate*(1 - link)"])
        back = chance.below(stage + 1)
        bodies.append(
            f"x := coin({works}); if x {{ y := coin({spoils}); good := {'good and ' * bool(stage)}not y; "
            f"next := {stage + 1}; }} else {{ next := {back}; }}"
        )
    head = f"param rate in [1/20, 1];\nparam link in [1/{chance.among([3, 4, 5])}, 1/2];\ngood := true;\n"
    quality = chance.among(["4/5", "5/6", "7/8"])
    return Member(
        head + _staged(f"stage < {size}", bodies), TICKS, free=("rate",), require=(f"[good] >= {quality}",)
    )


def retries(size: int, seed: int) -> Member:
    """More tries cost time, and fewer fail more often."""
    chance = Chance(size, seed)
    works = chance.among(["link", "link", "link*link", "(1 + link)/2", "link*(2 - link)"])
    extra = chance.among(
        [
            "if not good { tick 1; }",
            f"if not good {{ good := coin({chance.among(_ODDS)}/4); }}",
            "if not good { x := coin(link/2); if x { tries := 0; } }",
            "if not good { x := coin(link/3); if x { tries := tries - 1; } }",
            "if good { good := coin(1 - link/8); }",
            "x := coin(link); if x { tick 2; }",
        ]
    )
    text = f"""\
const MOST = 1;
param link in [{chance.among(["1/2", "3/5", "2/3"])}, 9/10];
good := false;
tries := 0;
while not good and tries < MOST {{
  tick 1;
  tries := tries + 1;
  good := coin({works});
  {extra}
}}
"""
    quality = chance.among(["1/2", "3/5", "2/3"])
    return Member(text, TICKS, free=(f"MOST=1..{size}",), require=(f"[good] >= {quality}",))
