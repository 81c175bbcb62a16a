"""The builder with no reader on top: basic blocks against a plain walk of their graph."""

import random
from functools import partial

import pytest

from qcompile.language.diagnostics import InputError, Span
from qcompile.language.expressions import TRUE
from qcompile.language.limits import DEFAULT_LIMITS
from qcompile.language.tree import Source, While, statements_of
from qcompile.readers.angles.decimals import decimal
from qcompile.readers.builder import words
from qcompile.readers.builder.blocks import BasicBlock, build_blocks
from qcompile.readers.builder.cases import build_statement
from qcompile.readers.builder.code import Builder
from qcompile.readers.builder.gates.emitting import emit_gate, emit_measure, emit_reset
from qcompile.readers.builder.loops import WhileLoop, build_loop
from qcompile.readers.builder.program import finished, room_to_recurse
from qcompile.readers.builder.storage import load, store
from qcompile.readers.builder.values import BIT, INTEGER, Array, Kind, Scalar
from tests.readers.qasm.running import is_exactly, run

AT = Span("test", 1, 1)
QUARTER_TURN = decimal("1.5707963267948966")


def new_builder():
    return Builder(Source("test", "", "qasm"), DEFAULT_LIMITS, set())


def built(graph):
    """Each block mixes its number into `path`, and goes where the next bit of `choices` says."""
    builder = new_builder()
    path, choices = builder.cell("path", Scalar(Kind.UINT, 32)), builder.cell("choices", Scalar(Kind.UINT))
    builder.add_input(path)
    builder.add_input(choices)

    def build(number, go):
        mixed = words.add(words.multiply(builder.read(path), words.constant(31)), words.constant(number))
        store(builder, path, mixed, AT)
        store(builder, choices, words.floor_divide(builder.read(choices), 2), AT)
        if len(graph[number]) == 2:
            bit = words.truth(words.modulo(builder.read(choices), 2))
            builder.branch(bit, partial(go, graph[number][1]), partial(go, graph[number][0]), AT)
        elif graph[number]:
            go(graph[number][0])

    with room_to_recurse(DEFAULT_LIMITS):
        blocks = {k: BasicBlock(AT, targets, partial(build, k)) for k, targets in enumerate(graph)}
        build_blocks(builder, "main", blocks)
        return finished(builder)


def walked(graph, choices):
    """None if it does not soon return."""
    number = path = 0
    for _ in range(len(graph) + 60):
        path, choices = (31 * path + number) % 2**32, choices // 2
        if not graph[number]:
            return path
        number = graph[number][choices % len(graph[number])]
    return None


def is_reducible(graph):
    """Whether it shrinks to its entry, by merging each block into its only other source."""
    reached = {0}
    for _ in graph:
        reached |= {target for number in reached for target in graph[number]}
    edges = {(number, target) for number in reached for target in graph[number] if target != number}
    for number in [*reached - {0}] * len(graph):
        if len(sources := {a for a, b in edges if b == number}) == 1:
            (source,) = sources
            edges = {(source if a == number else a, b) for a, b in edges if b != number} - {(source, source)}
    return not edges


def test_random_graphs_keep_their_paths():
    rng, refused, loops, compared = random.Random(1), 0, 0, 0
    for _ in range(150):
        size = rng.randint(4, 9)
        graph = [
            [
                rng.randrange(size) if rng.random() < 0.45 else min(k + rng.randint(1, 3), size - 1)
                for _ in arms
            ]
            for k in range(size - 1)
            for arms in [range(rng.choice([0, 1, 1, 2, 2, 2, 2, 2]))]
        ] + [[]]
        if not is_reducible(graph):
            with pytest.raises(InputError, match="middle of this loop"):
                built(graph)
            refused += 1
            continue
        program = built(graph)
        loops += sum(isinstance(statement, While) for statement in statements_of(program.body)) > 1
        for choices in (rng.getrandbits(20) for _ in range(4)):
            if (path := walked(graph, choices)) is not None:
                assert is_exactly(program, path, "path", at=f"path=0, choices={choices}"), graph
                compared += 1
    assert refused > 3 and loops > 10 and compared > 200


def test_what_follows_a_loop_is_not_inside_it():
    program = built([[1], [1, 2], [2, 3], []])
    assert sum(isinstance(statement, While) for statement in program.body) == 2


def test_a_long_chain_of_early_exits_does_not_nest():
    graph = [*([k + 1, 500] for k in range(500)), []]
    assert is_exactly(built(graph), walked(graph, 1 << 400), "path", at=f"path=0, choices={1 << 400}")


def test_a_counted_loop_with_phi_nodes_unrolls():
    builder = new_builder()
    cells = tuple(builder.cell(name, Scalar(Kind.INT, 64)) for name in "abk")

    def enter(go, *values):
        store(builder, Array(cells), Array(values), AT)
        go("head")

    def head(go):
        test = builder.compare("<", load(builder, cells[2]), words.constant(93))
        builder.branch(test.expr, partial(go, "body"), partial(go, "end"), AT)

    def body(go):
        first, second, count = (load(builder, cell) for cell in cells)
        enter(go, second, words.add(first, second), words.add(count, words.constant(1)))

    blocks = {
        "entry": BasicBlock(AT, ["head"], lambda go: enter(go, *map(words.constant, (0, 1, 0)))),
        "head": BasicBlock(AT, ["body", "end"], head),
        "body": BasicBlock(AT, ["head"], body),
        "end": BasicBlock(AT, [], lambda go: None),
    }
    build_blocks(builder, "main", blocks)
    program = finished(builder)
    assert not any(isinstance(statement, While) for statement in statements_of(program.body))
    assert is_exactly(program, 12200160415121876738 - 2**64, "a")  # The 93rd Fibonacci number wraps.


def test_repeat_until_with_a_measured_index():
    builder = new_builder()
    coin, *register = builder.add_qubits(["coin", "r0", "r1"])
    outcome = builder.variable("outcome", BIT)

    def flip():
        emit_gate(builder, "x", [], [register[builder.value_of(load(builder, outcome), "an index")]], AT)

    def body(leave):
        emit_reset(builder, coin, AT)
        emit_gate(builder, "ry", [QUARTER_TURN], [coin], AT)
        emit_measure(builder, coin, outcome, AT)
        build_statement(builder, AT, flip)
        builder.branch(load(builder, outcome).expr, partial(builder.jump, leave, AT), lambda: None, AT)

    build_loop(builder, WhileLoop("loop", AT, lambda: TRUE, body))
    # The failures, k of them with probability 2^-(k+1), flip r0. The success flips r1.
    simulation = run(finished(builder), "(1 - <Z r0>)/2 - <Z r1>", steps=600)
    assert simulation.approximate() == pytest.approx(1 / 3 + 1)


def test_an_error_in_a_statement_gets_its_place():
    builder = new_builder()
    builder.add_input(n := builder.cell("n", INTEGER))
    with pytest.raises(InputError, match="test:1:1: error: an index depends on `n`"):
        build_statement(builder, AT, lambda: builder.value_of(load(builder, n), "an index"))
