"""Random Stim circuits, and what Stim's own sampler says of them."""

from __future__ import annotations

import math
import random
from typing import Any

from qcompile.simulator.enclosure import Setting
from scripts.campaign.cases import Case, Term
from tests.reference import sampled_values

_ONE_QUBIT = ("H", "H", "S", "S_DAG", "SQRT_X", "SQRT_Y", "X", "C_XYZ", "H_YZ")
_TWO_QUBITS = ("CX", "CX", "CZ", "CY", "SWAP", "ISWAP", "XCX", "SQRT_XX", "CXSWAP")
_RATES = ("0.1", "0.125", "0.2", "0.01", "0.3")
_MOST_RESULTS = 7  # The floating-point reference lists them all.
_SHOTS = 100_000


class StimCircuits:
    """Rounds that measure the same products of Paulis, between noise, gates and feedback."""

    def __init__(self, seed: int) -> None:
        self.seed = seed
        self.random = random.Random(seed)
        self.pick = self.random.choice
        self.width = self.pick((2, 3, 3, 4))
        self.lines: list[str] = []
        self.results = self.detectors = 0

    def targets(self, count: int) -> str:
        return " ".join(map(str, self.random.sample(range(self.width), count)))

    def product(self, joined_by: str) -> str:
        qubits = self.random.sample(range(self.width), self.random.randint(1, min(3, self.width)))
        return joined_by.join(f"{self.pick('XYZZ')}{qubit}" for qubit in qubits)

    def gate(self) -> str:
        return self.pick(
            (f"{self.pick(_ONE_QUBIT)} {self.targets(1)}", f"{self.pick(_TWO_QUBITS)} {self.targets(2)}")
        )

    def noise(self) -> str:
        rate = self.pick(_RATES)
        return self.pick(
            (
                f"{self.pick('XYZ')}_ERROR({rate}) {self.targets(2)}",
                f"DEPOLARIZE1({rate}) {self.targets(2)}",
                f"DEPOLARIZE2({rate}) {self.targets(2)}",
                f"PAULI_CHANNEL_1({rate}, 0, 0.05) {self.targets(1)}",
                f"E({rate}) {self.product(' ')}\nELSE_CORRELATED_ERROR(0.25) {self.product(' ')}",
            )
        )

    def measurement(self) -> str:
        misread = self.pick(("", "", f"({self.pick(_RATES)})"))
        name = self.pick(("M", "M", "MX", "MY", "MR", "MRX"))
        single = f"{name}{misread} {self.pick(('', '!'))}{self.targets(1)}"
        herald = f"HERALDED_ERASE({self.pick(_RATES)}) {self.targets(1)}"
        return self.pick((single, single, f"MPP{misread} {self.product('*')}", *[herald] * (self.width < 3)))

    def earlier(self, most: int) -> str:
        places = self.random.sample(
            range(1, self.results + 1), min(self.results, self.random.randint(1, most))
        )
        return " ".join(f"rec[-{place}]" for place in places)

    def write(self) -> None:
        lines, count = self.lines, self.pick((1, 2, 2))
        lines += [
            f"R {' '.join(map(str, range(self.width)))}",
            *(self.gate() for _ in range(self.pick((1, 3, 5)))),
        ]
        checks = [self.measurement() for _ in range(count)]
        lines += checks
        rounds = self.pick((1, 2))
        compare = [f"DETECTOR rec[-{k + 1}] rec[-{k + 1 + count}]" for k in range(count)]
        body = [self.noise(), *(self.pick((self.noise(), self.noise(), self.gate())) for _ in range(2))]
        lines.append("\n".join([f"REPEAT {rounds} {{", *body, *checks, *compare, "}"]))
        self.results, self.detectors = count * (rounds + 1), count * rounds
        while self.results < _MOST_RESULTS and (self.results == count * (rounds + 1) or self.pick((0, 1))):
            feedback = f"C{self.pick('XYZ')} {self.earlier(1)} {self.targets(1)}"
            lines += [self.pick((feedback, self.gate(), self.noise())), self.measurement()]
            self.results += 1
        lines.append(f"OBSERVABLE_INCLUDE(0) {self.earlier(3)}")

    def case(self, family: str) -> Case:
        self.write()
        detector = f"D{self.random.randrange(self.detectors)}"
        post = self.pick(
            ("[L0]", "[L0]", "[detectors == 0]", "detectors", f"[{detector}]", f"[L0 && !{detector}]")
        )
        given = self.pick((None, None, "detectors == 0", "detectors == 0", detector, "detectors <= 1"))
        is_scaled = self.random.random() < 0.3
        return Case(
            self.seed,
            family,
            "stim",
            qubits=(),
            declarations=(),
            body=tuple(self.lines),
            is_cost=False,
            terms=(Term(post),),
            inputs=("p=0.1", "p=0", "p=1/50") if is_scaled else ("",),
            fixed=False,
            probes=("1", *("p",) * is_scaled),
            finite=True,
            given=given,
            reading=(("noise_scale", "p=0.1"),) if is_scaled else (),
        )


def sampled_mean(case: Case, setting: Setting) -> tuple[float, float] | None:
    """The post's mean over Stim's samples, with seven standard errors; None if too few meet the guard."""
    import stim

    circuit = stim.Circuit(case.text)
    results = circuit.compile_sampler(seed=case.seed).sample(_SHOTS)
    converter = circuit.compile_m2d_converter()
    fired, flipped = converter.convert(measurements=results, separate_observables=True)
    columns: dict[str, Any] = {f"D{k}": column for k, column in enumerate(fired.T)}
    columns |= {f"L{k}": column for k, column in enumerate(flipped.T)}
    values, counts = sampled_values(setting.program, columns, setting.quantity, setting.given)
    if (shots := counts.sum()) < 100:
        return None
    mean = (values * counts).sum() / shots
    variance = ((values - mean) ** 2 * counts).sum() / shots
    return float(mean), 7 * math.sqrt(variance / shots) + 50 / shots
