"""Sweeps over the graph of faults, against Stim's error model and the simulator."""

import itertools
import random
from fractions import Fraction

import numpy as np
import pytest
import stim

import qcompile
from qcompile.answers.questions import question_of
from qcompile.extensions.wires.faults import sweep as sweeps
from qcompile.extensions.wires.faults.graph import NoGraph
from qcompile.extensions.wires.faults.parities import graph_of
from qcompile.extensions.wires.faults.rings import Doubles, Exact
from qcompile.extensions.wires.faults.sweep import Sweep
from qcompile.extensions.wires.faults.tables import swept
from qcompile.kernel.check.question import Query
from qcompile.language.expressions import Var
from tests.circuits import joint_table, memory, mirror_circuit


def graph_for(text, names=None):
    question = question_of(text if "qubit" in text else stim.Circuit(text), Query(post="1", at=""))
    names = names or [name for name in question.program.variables if name[0] in "DL"]
    return graph_of(question.problem, list(map(Var, names)))


def part_of(table, fixed, opened):
    index = np.arange(len(table))
    chosen = np.ones(len(table), bool)
    for parity, value in fixed.items():
        chosen &= (index >> parity & 1) == value
    places = sum((index >> parity & 1) << k for k, parity in enumerate(opened)) + 0 * index
    return np.bincount(places[chosen], table[chosen], 2 ** len(opened))


def some_roles(parities, rng):
    roles = {
        k: rng.choice(("fixed", "fixed", "opened", "ignored")) for k in rng.sample(range(parities), parities)
    }
    fixed = {k: rng.random() < 0.3 for k, role in roles.items() if role == "fixed"}
    return fixed, [k for k, role in roles.items() if role == "opened"]


@pytest.mark.parametrize("seed", range(12))
def test_tables_agree_with_stims_error_model(seed, monkeypatch):
    monkeypatch.setattr(sweeps, "_MOST_ACTIVE", 3 + seed % 4)
    text = mirror_circuit(seed, qubits=7) if seed > 1 else memory()
    graph = graph_for(text)
    fixed, opened = some_roles(graph.parities, random.Random(seed))
    sweep = Sweep(graph, fixed, opened)
    doubles, exact = Doubles(sweep), Exact(sweep)
    balls = list(map(doubles.lowered, swept(sweep, doubles)))
    values = list(map(exact.lowered, swept(sweep, exact)))
    assert list(map(float, values)) == pytest.approx(
        part_of(joint_table(text), fixed, opened), rel=1e-9, abs=0
    )
    assert all(abs(ball.centre - value) <= ball.radius for ball, value in zip(balls, values, strict=True))
    assert all(ball.radius * 10**11 < value for ball, value in zip(balls, values, strict=True) if value)


@pytest.mark.parametrize("seed", range(15))
def test_random_outcomes_and_signs_agree_with_the_simulator(seed):
    rng = random.Random(seed)
    lines = ["qubit q[3];", "bool m[4];"]
    for k in range(4):
        for _ in range(4):
            a, b = rng.sample(range(3), 2)
            lines.append(rng.choice((f"q[{a}] *= {rng.choice('HHSXY')};", f"q[{a}], q[{b}] *= CX;")))
        lines += [f"q[{a}] *= PAULI_CHANNEL_1(1/2, 0, 1/{k + 3});", f"m[{k}] := meas q[{b}];"]
        lines.append(f"if not m[{k}] {{ q[{a}] *= {rng.choice('XYZ')}; }}")
    text = "\n".join(lines)
    fixed, opened = some_roles(4, rng)
    sweep = Sweep(graph_for(text, [f"m[{k}]" for k in range(4)]), fixed, opened)
    ring = Exact(sweep)
    for entry, values in zip(swept(sweep, ring), itertools.product((0, 1), repeat=len(opened)), strict=True):
        asked = fixed | dict(zip(opened, reversed(values), strict=True))
        event = " and ".join(["true", *(f"{'' if value else 'not '}m[{k}]" for k, value in asked.items())])
        run = qcompile.simulate(text, post=f"[{event}]")
        assert Fraction(str(ring.lowered(entry))) == Fraction(str(run.bound))


@pytest.mark.parametrize(
    ("body", "cause"),
    [
        ("q *= H; q *= T; q *= H; m := meas q;", "not Clifford"),
        ("q *= AMPLITUDE_DAMP(1/3); m := meas q;", "not a mixture of Paulis"),
        ("q *= H; m := meas q; if m { q *= H; } m := meas q;", "branches"),
        ("m := true; while m { q *= H; m := meas q; }", "loop"),
    ],
)
def test_other_programs_have_no_graph(body, cause):
    with pytest.raises(NoGraph, match=cause):
        graph_for(f"qubit q; {body}", ["m"])


@pytest.mark.parametrize("seed", range(6))
def test_the_reference_has_the_signs_of_stims_stabilisers(seed):
    circuit = stim.Circuit(mirror_circuit(seed, qubits=5, gates=40)).without_noise()[:25]
    stabilisers = circuit.to_tableau().to_stabilizers(canonicalize=True)
    products = (
        "*".join(f"{'IXYZ'[letter]}{k}" for k, letter in enumerate(own) if letter) for own in stabilisers
    )
    graph = graph_for(f"{circuit}\nMPP {' '.join(products)}", [f"rec[{k}]" for k in range(len(stabilisers))])
    assert not graph.gauges
    assert graph.reference == sum((own.sign == -1) << k for k, own in enumerate(stabilisers))
