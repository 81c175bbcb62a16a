"""Trees that no reader makes are refused, each for its own reason."""

from dataclasses import replace
from fractions import Fraction

import pytest

from qcompile.language import formulas as f
from qcompile.language import tree
from qcompile.language.diagnostics import InputError, Span
from qcompile.language.expressions import Const, Op, Operation, Var
from qcompile.language.query import Cost, GroupState, Input, Post
from qcompile.language.validation import check_expectations, check_program, check_query
from qcompile.readers.sources import read_program, read_source
from tests.expectations import CORPUS
from tests.readers.qw.texts import read

PROGRAM = read("param p in [0, 1]; param t; qubit a, b; nat n; bool x;")
AT = Span("a.qw", 1, 1)
N, X = f.Classical(Var("n")), tree.StandardGate(tree.Builtin.X)
ROWS = ((f.ONE, f.ZERO), (f.ZERO, f.ONE))


def gate(kind, targets, controls=()):
    return tree.Apply(kind, targets, controls, "g", AT)


@pytest.mark.parametrize(
    ("statement", "cause"),
    [
        (gate(X, (0,), ((0, True),)), "named twice"),
        (gate(X, (2,)), "qubit is missing"),
        (gate(X, (0, 1)), "wrong width"),
        (gate(tree.StandardGate(tree.Builtin.RX, turns=(("p", Fraction(1)),)), (0,)), "kind of parameter"),
        (gate(tree.MatrixGate("g", ROWS, AT), (0, 1)), "wrong size"),
        (gate(tree.MatrixGate("g", ((f.ONE,), ROWS[1]), AT), (0,)), "not square"),
        (gate(tree.MatrixGate("g", ((N, N), ROWS[1]), AT), (0,)), "depends on the state"),
        (tree.Noise(tree.PauliChannel("e", (("XX", f.ONE),)), (0,), AT), "no Pauli string"),
        (tree.Noise(tree.KrausChannel("k", ((f.ONE, ROWS),), AT), (0, 1), AT), "wrong size"),
        (tree.Measure("n", 0, AT), "sets a number"),
        (tree.Reset(-1, AT), "qubit is missing"),
        (tree.Coin("x", N, AT), "depends on the state"),
        (tree.Uniform("n", 2, 1, AT), "no values"),
        (tree.Uniform("n", -1, 1, AT), "outside the type"),
        (tree.Assign("x", Var("n"), AT), "outside the type"),
        (tree.Assign("k", Const(0), AT), "no variable"),
        (tree.Assign("n", Operation(Op.MOD, (Var("n"), Const(0))), AT), "divisor is 0"),
        (tree.Assign("n", Operation(Op.MONUS, (Var("n"),) * 3), AT), "number of operands"),
        (tree.Tick(Const(-1), AT), "negative"),
        (tree.If(Var("n"), (), (), AT), "guard is a number"),
        (tree.While(Operation(Op.NOT, (Var("n"),)), (), AT), "given a number"),
        (tree.While(Var("x"), (), AT, f.Power(N, -1)), "divisor depends"),
    ],
)
def test_a_malformed_statement_is_refused_at_any_depth(statement, cause):
    nested = tree.While(Var("x"), (tree.If(Var("x"), (), (statement,), AT),), AT)
    with pytest.raises(InputError, match=cause):
        check_program(replace(PROGRAM, body=(nested,)))


@pytest.mark.parametrize(
    ("quantity", "at", "cause"),
    [
        (Post(f.Power(f.Sum((f.ONE, f.Power(N, 0))), -1)), None, "divisor depends"),
        (Post(f.Sqrt(N)), None, "root or a sign"),
        (Post(f.Exponential(N, Var("n"))), None, "a base"),
        (Post(f.Parameter("t")), None, "kind of parameter"),
        (Post(f.PauliMean(((0, "X"), (0, "Z")))), None, "named twice"),
        (Post(f.PauliMean(((0, "I"),))), None, "no Pauli"),
        (Post(f.Entry(False, 0, 4)), None, "outside rho"),
        (Cost({"steps": Fraction(-1)}), None, "negative weight"),
        (Post(f.ONE), Input({"x": 2}), "outside the type"),
        (Post(f.ONE), Input({}, (GroupState((0,), ((f.ONE, ((2, f.ONE),)),)),)), "no place"),
    ],
)
def test_a_malformed_query_is_refused(quantity, at, cause):
    with pytest.raises(InputError, match=cause):
        check_query(PROGRAM, quantity, at)


def test_the_compiler_needs_linear_exponents():
    with pytest.raises(InputError, match="not linear"):
        check_expectations(PROGRAM, [f.Exponential(f.ONE, Operation(Op.MUL, (Var("n"), Var("n"))))])


def test_the_readers_make_valid_trees():
    paths = [path for path in CORPUS.iterdir() if path.suffix in (".qw", ".qasm")]
    assert paths
    for path in paths:
        check_program(read_program(read_source(path)))
