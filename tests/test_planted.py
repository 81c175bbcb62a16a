"""The planted bugs keep up with the code. `scripts/mutants.py` shows that the tests catch them."""

import pytest

from scripts.mutants import misfit, read_mutants

MUTANTS = read_mutants()


@pytest.mark.parametrize("mutant", MUTANTS, ids=lambda mutant: mutant.name)
def test_a_bug_can_be_planted(mutant):
    assert misfit(mutant) is None


def test_no_two_bugs_share_a_name():
    assert len({mutant.name for mutant in MUTANTS}) == len(MUTANTS) >= 20


@pytest.mark.parametrize(
    "change",
    [
        {"original": "no such text"},
        {"planted": "(("},
        {"file": "gone.py"},
        {"tests": "tests/reference.py::gone"},
    ],
)
def test_a_stale_bug_is_noticed(change):
    assert misfit(MUTANTS[0]._replace(**change))
