"""A record behaves as the frozen dataclass that it stands for."""

import copy
import pickle
from dataclasses import FrozenInstanceError, asdict, dataclass, replace

import pytest

from qcompile.language.expressions import Var
from qcompile.language.formulas import ImaginaryUnit
from qcompile.language.records import record, unique_record


def pair_class(decorator):
    @decorator
    class Pair:
        left: int
        right: tuple = ()

    return Pair


def test_a_record_agrees_with_a_dataclass():
    ours, theirs = pair_class(record), pair_class(dataclass(frozen=True, slots=True))
    for make in (lambda c: c(1), lambda c: c(right=(2,), left=3), lambda c: replace(c(1, (2,)), left=4)):
        one, other = make(ours), make(theirs)
        assert (repr(one), hash(one), asdict(one)) == (repr(other), hash(other), asdict(other))
        assert one == make(ours) == copy.deepcopy(one) != other
        assert one != ours(0)
    assert ours.__match_args__ == theirs.__match_args__
    assert ours(1) != pair_class(record)(1)
    with pytest.raises(FrozenInstanceError):
        ours(1).left = 2
    with pytest.raises(TypeError):
        ours()


def test_records_with_one_field_or_none_can_be_keys():
    assert len({Var("x"), Var("x"), Var("y"), ImaginaryUnit(), ImaginaryUnit()}) == 3


def test_a_unique_record_equals_only_itself():
    unique = pair_class(unique_record)
    assert len({unique(1), unique(1)}) == 2


def test_a_record_can_be_sent_to_another_process():
    assert pickle.loads(pickle.dumps(Var("x"))) == Var("x")
