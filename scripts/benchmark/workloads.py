"""The programs and queries that are measured, with the sizes of each family."""

from __future__ import annotations

import random
from collections.abc import Iterator
from dataclasses import dataclass, field
from fractions import Fraction
from pathlib import Path

from scripts.benchmark import known
from scripts.benchmark.measuring import ROOT

PROGRAMS = Path(__file__).with_name("programs")
LINE_QUBITS = 3
LINE_SEED = 1
# What the size of each family counts.
SIZES = {
    "rus_chain": "data qubits N",
    "walk": "position qubits N",
    "weak_grover": "searched qubits N",
    "clifford_t": "gates",
}


@dataclass(frozen=True)
class Workload:
    """`query` maps options of the command line to their values. `settings` overrides constants."""

    family: str
    file: Path
    query: dict[str, str]
    size: int | None = None
    settings: dict[str, int] = field(default_factory=dict)

    @property
    def words(self) -> list[str]:
        options = [f"--{name}={value}" for name, value in self.query.items()]
        return [str(self.file), *options, *(f"--set={name}={n}" for name, n in self.settings.items())]


def _corpus(family: str, size: int | None = None, **query: str) -> Workload:
    """A family is named for its file, with anything more after a space."""
    file = ROOT / "corpus" / f"{family.split()[0]}.qw"
    return Workload(family, file, query, size, {} if size is None else {"N": size})


def own(family: str, size: int | None = None, **query: str) -> Workload:
    """As `_corpus`, for a program that only the benchmark has."""
    (file,) = (path for path in PROGRAMS.glob(f"{family.split()[0]}.*") if path.suffix != ".prism")
    return Workload(family, file, query, size, {} if size is None else {"N": size})


def _straight_line(length: int, folder: Path) -> tuple[Workload, known.Known]:
    chance = random.Random(LINE_SEED)
    gates: list[known.Gate] = []
    for _ in range(length):
        name = chance.choice(["H", "S", "T", "CNOT"])
        gates.append((name, tuple(chance.sample(range(LINE_QUBITS), 2 if name == "CNOT" else 1))))
    lines = [f"{', '.join(f'q[{k}]' for k in qubits)} *= {name};" for name, qubits in gates]
    file = folder / f"clifford_t_{length}.qw"
    file.write_text("\n".join([f"qubit q[{LINE_QUBITS}];", *lines, ""]))
    workload = Workload("clifford_t", file, {"post": "<Z q[0]>"}, length)
    return workload, known.mean_of_first_z(gates, LINE_QUBITS)


def to_solve(folder: Path) -> Iterator[tuple[Workload, known.Known]]:
    yield _corpus("rus tcount", cost="tcount"), known.RUS_TCOUNT
    yield _corpus("rus <Z q1>", post="<Z q1>"), known.RUS_MEAN_OF_Z
    yield _corpus("distill15 tcount", cost="tcount"), known.DISTILL_TCOUNT
    yield _corpus("distill15 [wrong]", post="[wrong]"), known.DISTILL_ERROR
    yield own("distill15_noisy [wrong]", post="[wrong]"), known.distill_error(known.P)
    yield own("distill_two_level [wrong]", post="[wrong]"), known.distill_error(known.DISTILL_ERROR)
    yield own("repeater", 4, cost="ticks"), known.REPEATER_TICKS
    yield own("ghz_feed_forward", 500, post="<Z d[0], Z d[499]>"), Fraction(1)
    for n in (10, 100, 1000, 10_000):
        yield _corpus("rus_chain", n, cost="tcount"), n * known.RUS_TCOUNT
    for n in range(2, 9):
        yield _corpus("walk", n, cost="ticks"), known.walk_ticks(n)
    for n in (4, 6, 8, 10, 12):
        yield _corpus("weak_grover", n, cost="ticks"), known.grover_ticks(n)
    for length in (100, 1000, 10_000):
        yield _straight_line(length, folder)


def to_emit() -> Iterator[Workload]:
    for encoding in ("forall", "exists"):
        for n in (5, 6, 7):
            yield _corpus(f"walk {encoding}", n, cost="ticks", encoding=encoding)
    for n in (300, 1000, 3000):
        yield _corpus("rus_chain forall", n, cost="tcount")
    for degree in (2, 3, 4):
        query = {"cost": "tcount", "encoding": "paper", "degree": str(degree)}
        yield Workload("rus paper", ROOT / "corpus/rus.qw", query, degree)


def to_prove() -> Iterator[Workload]:
    """Claims that are true and tight."""
    yield _corpus("cointoss", post="i", claim="<= 2 - <X q>")
    yield _corpus("rus", cost="tcount", claim=f"<= {known.RUS_TCOUNT}")
    yield _corpus("ruin", cost="ticks", claim="<= n*(m - n)")
    yield _corpus("rus_chain", 100, cost="tcount", claim=f"<= {100 * known.RUS_TCOUNT}")
    yield _corpus("weak_grover", 8, cost="ticks", claim=f"<= {known.grover_ticks(8)}")
    yield _corpus("walk", 2, cost="ticks", claim=f"<= {known.walk_ticks(2)}")
