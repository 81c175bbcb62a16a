"""Damaged certificates end in a verdict or a clear error, and never prove anything else."""

import copy
import json
import random

import pytest

import qcompile
from qcompile import CertificateError, InputError
from qcompile.extension_table import ASKING_PASSES, PASSES, RULES
from tests.kernel.check.kinds import KINDS, check, document_of
from tests.kernel.check.test_stored import ROOT, document_at

VALUES = [
    *(None, True, False, -1, 0, 1, 7, 10**30, 0.5, 1e308, float("nan"), [], {}, [[]], [{}], [None], {"": ""}),
    *(
        "",
        " ",
        "0",
        "-1",
        "1/0",
        "0/1",
        "1/3",
        "9" * 5000,
        "9^9^9^9",
        "sqrt(-1)",
        "sqrt(7)",
        "cos(pi/97)",
        "i",
    ),
    *(
        "n",
        "x",
        "n*n",
        "n^256",
        "<X0>",
        "<>",
        "<",
        "X0",
        "X9",
        "X0 X0",
        "X0*Z0",
        "I",
        "0x0,0x1",
        "-1,5",
        ",",
        "*",
    ),
    *("\ud800", "\x00", "٣", "pauli", "span", "entries", "rays", "exact", "growth", "slack", "lower", "qasm"),
    *RULES,
    *PASSES,
    *ASKING_PASSES,
]


def places(node):
    for key in list(node) if isinstance(node, dict) else range(len(node)):
        yield node, key
        if isinstance(node[key], dict | list):
            yield from places(node[key])


def damage(document, rng):
    listed = list(places(document))
    (holder, key), (other, other_key) = rng.choice(listed), rng.choice(listed)
    texts = [value for value in VALUES if isinstance(value, str)]
    match rng.randrange(6):
        case 0:
            del holder[key]
        case 1 if isinstance(holder, dict):
            holder[rng.choice(texts)] = holder.pop(key)
        case 2:
            holder[key] = copy.deepcopy(other[other_key])
        case 3:
            holder[key] = copy.deepcopy(rng.choice(VALUES))
        case _:
            alike = [value for value in VALUES if type(value) is type(holder[key])]
            holder[key] = copy.deepcopy(rng.choice(alike))


def outcome(document):
    try:
        result = qcompile.check(json.dumps(document), timeout=0.2, memory=200)
    except (CertificateError, InputError) as error:
        assert str(error)
        return type(error)
    assert json.dumps(result.to_dict())
    return result


@pytest.mark.parametrize("name", KINDS)
def test_damage_gives_no_traceback_and_no_other_exact_answer(name):
    assert_survives(document_of(name), random.Random(name), 40)


@pytest.mark.parametrize("name", ["bounded", "countdown", "given", "range", "scope", "shadows", "wrapping"])
def test_damage_to_an_earlier_format_is_no_worse(name):
    assert_survives(document_at(ROOT / "stored_2" / f"{name}.json"), random.Random(name), 20)


def assert_survives(original, rng, turns):
    errors = set()
    for turn in range(turns):
        document = copy.deepcopy(original) | ({"elaborated": None} if turn % 4 else {})
        for _ in range(rng.randint(1, 2)):
            damage(document, rng)
        if isinstance(result := outcome(document), type):
            errors.add(result)
        elif result.status == "exact" and all(document[key] == original[key] for key in ("program", "query")):
            assert result.bound == original["bound"]
    assert InputError in errors


@pytest.mark.parametrize(
    "text", ["{", "{}", '{"format": 1}', '{"format": ' + "9" * 5000 + "}", '{"a":' + "[" * 100_000, "{\x00}"]
)
def test_text_that_is_no_certificate(text):
    with pytest.raises(InputError, match="certificates come from"):
        qcompile.check(text)


@pytest.mark.parametrize(
    ("name", "field", "value"),
    [("pauli", "symbolic", []), ("growth", "depth", 10**30), ("run", "steps", 10**30)],
)
def test_a_proof_that_asks_for_endless_work_meets_the_time_limit(name, field, value):
    document = document_of(name)
    holder = next(holder for holder, key in places(document["parts"]) if key == field)
    holder[field] = value
    document["program"]["text"] = document["program"]["text"].replace("n - 1", "n + 1")
    result = check(document, timeout=0.2)
    assert (result.status, result.bound) == ("unknown", None)
    assert "time" in result.reason


def test_a_program_too_large_to_read_is_unknown(monkeypatch):
    document = document_of("pauli")
    document["program"]["text"] += "requires [a > 0] + [b > 0] + [c > 0] > 1;"
    monkeypatch.setattr("qcompile.kernel.model.store._MAX_CASES", 4)
    result = check(document)
    assert (result.status, result.reason) == ("unknown", "classical code splits into more than 4 cases")
