"""A certificate holds its elaborated program, and `check` confirms that the text gives it."""

import base64
import json
import lzma

import pytest

import qcompile
from qcompile import CertificateError
from qcompile.kernel.check.elaborated import stored_program
from tests.kernel.check.kinds import document_of

DIFFERS = "its text does not give the program that it holds"
PROGRAM = """param p in [0, 1]; nat n; requires n < 5; qubit a, b;
a *= RX(pi/4); a, b *= CNOT; b *= X_ERROR(1/8); x := coin(p); while x { tick n + 1; x := meas a; }"""


def check(document):
    return qcompile.check(json.dumps(document))


def stored(text):
    return stored_program(qcompile.load(text)._tree)


@pytest.fixture(scope="module")
def long():
    return json.loads(qcompile.solve("for j in range(2100) { tick j; }", cost="ticks").certificate)


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("[0, 1]", "[0, 1)"),
        ("n < 5", "n < 6"),
        ("pi/4", "pi/2"),
        ("RX", "RY"),
        ("a, b *= CNOT", "b, a *= CNOT"),
        ("1/8", "1/9"),
        ("coin(p)", "coin(1 - p)"),
        ("n + 1", "n * 2"),
        ("meas a", "meas b"),
    ],
)
def test_another_program_has_another_form(old, new):
    assert stored(PROGRAM.replace(old, new)) != stored(PROGRAM)


def test_layout_and_comments_leave_the_form_alone():
    assert stored("# A comment\n" + PROGRAM.replace("; ", ";\n  ")) == stored(PROGRAM)


def test_a_text_is_rejected_even_if_the_proof_would_fit_it():
    document = document_of("pauli")
    document["program"]["text"] += "q *= Z;"
    assert check(document | {"elaborated": None}).bound == "2 - <X q>"
    with pytest.raises(CertificateError, match=f"{DIFFERS}: that has nothing where the text gives .*Z"):
        check(document)


def test_a_changed_line_is_named():
    document = document_of("pauli")
    document["elaborated"][-1] = "Skip()"
    with pytest.raises(CertificateError, match=r"that has 'Skip\(\)' where the text gives .While"):
        check(document)


def test_a_long_program_is_packed(long):
    assert len(long["elaborated"]) < 4000
    assert check(long).value == 2099 * 2100 / 2


@pytest.mark.parametrize(
    "change", [lambda text: text[:-1], lambda text: text + b"\nSkip()" * 10**5, lambda text: b"\xff" + text]
)
def test_a_packed_program_is_compared_in_full(long, change):
    packed = lzma.compress(change(lzma.decompress(base64.b64decode(long["elaborated"]))), preset=0)
    with pytest.raises(CertificateError, match=DIFFERS):
        check(long | {"elaborated": base64.b64encode(packed).decode()})


@pytest.mark.parametrize("text", ["", "é", "AAAA" * 20, "A"])
def test_what_cannot_be_unpacked_is_rejected(long, text):
    with pytest.raises(CertificateError, match=DIFFERS):
        check(long | {"elaborated": text})
