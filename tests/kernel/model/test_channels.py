"""Channels and uniform draws, in every space."""

import pytest

import qcompile
from qcompile.kernel.algebra.numbers import to_float
from qcompile.kernel.check.question import Query, Question
from qcompile.kernel.model.expectation import number_of
from qcompile.kernel.model.graph import Caps, Splitting
from qcompile.kernel.model.model import Model, Reduction
from qcompile.kernel.model.space import Basis
from qcompile.kernel.rules.cuts import Cuts
from qcompile.kernel.rules.unrolling import unrolled
from qcompile.language.limits import DEFAULT_LIMITS
from qcompile.language.query import Input
from tests.reference import estimate

NOISY = """qubit a, b; a := |0>; b := |0>;
a *= RY(pi/4); a *= T; a, b *= CNOT;
b, a *= PAULI_CHANNEL_2(1/20, 0, 0, 0, 0, 1/7, 0, 0, 0, 0, 0, 1/9, 0, 1/5, 0);
a *= RY(pi/4); a, b *= CH; a *= AMPLITUDE_DAMP(16/25);
a *= H; x := meas b; if x { a *= DEPOLARIZE1(1/3); tick 2; }"""


@pytest.mark.parametrize("basis", Basis)
@pytest.mark.parametrize("query", [Query("[x] + 10*<Z a> + 100*<X a>"), Query(cost="ticks,steps")])
def test_every_space_gives_the_value_of_the_density_matrix(basis, query):
    question = Question(qcompile.load(NOISY)._tree, query, DEFAULT_LIMITS)
    model = Model(question.flow, Reduction(basis, Splitting(frozenset())), Caps())
    wanted = estimate(question.program, question.problem.quantity, Input({})).value
    assert to_float(number_of(unrolled(Cuts(model, {}), 0))) == pytest.approx(wanted)


def test_a_post_that_is_not_linear_sees_the_mixed_state():
    assert qcompile.solve("qubit q; q := |0>; q *= X_ERROR(1/4);", post="<Z q>^2").bound == "1/4"


@pytest.mark.parametrize(("low", "high"), [(4, 4), (1, 6), (3, 103), (-20, 43)])
def test_a_uniform_draw_gives_each_value_once(low, high):
    values = range(low, high + 1)
    result = qcompile.solve(f"int k; k := uniform({low}, {high});", post=f"k^3 + [k == {high}]")
    assert result.value == pytest.approx((sum(k**3 for k in values) + 1) / len(values))


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("qubit q; q *= PAULI_CHANNEL_1(sqrt(1/2), 1/2, 0);", "at most 1|more than 1"),
        ("param p in [0, 1]; qubit q; q *= X_ERROR(2*p);", "p=1"),
        ("param p in [0, 1]; qubit q; q *= Z_ERROR(p - 1/2);", "p=0"),
        ("qubit q; channel K = [[[1, 0], [0, 1/2]], [[0, 1/2], [0, 0]]]; q *= K;", "1/2 in row 2, column 2"),
    ],
)
def test_a_channel_that_does_not_preserve_the_trace_is_refused(text, words):
    with pytest.raises(qcompile.InputError, match=words) as caught:
        qcompile.solve(text, post="<Z q>")
    assert caught.value.span.line == 1
