"""What the search proves, `check` confirms; with one thing changed, it does not."""

import json
from pathlib import Path

import pytest

import qcompile
from qcompile import CertificateError, InputError, Status
from tests.kernel.check.kinds import KINDS, check, document_of, result_of

each_kind = pytest.mark.parametrize("name", KINDS)
BOUNDS = [name for name, kind in KINDS.items() if kind.status in ("exact", "upper_bound", "approximate")]


@each_kind
def test_a_certificate_proves_what_was_answered(name):
    result, document = result_of(name), document_of(name)
    assert KINDS[name].shows in json.dumps(document)
    checked = qcompile.check(result.certificate)
    assert checked.status == result.status == KINDS[name].status
    assert (checked.bound, checked.witness) == (result.bound, result.witness)
    assert checked.details["query"] == KINDS[name].query.options
    assert check(json.loads(checked.certificate)).bound == result.bound


def test_a_listing_is_what_was_listed():
    text = "nat n, k; bool b; requires n < 7; while n > 0 { tick 1 + k * [b]; n := n - 1; }"
    listing = json.loads(qcompile.solve(text, cost="ticks").certificate)["parts"][0]["model"]["listing"]
    assert listing["inputs"] == {"b": 2, "n": 7}


@each_kind
def test_a_changed_status_is_rejected(name):
    for status in set(Status) - {KINDS[name].status}:
        with pytest.raises(CertificateError, match="it states"):
            check(document_of(name) | {"status": status})


@pytest.mark.parametrize(
    ("name", "status"),
    [
        ("upper", "exact"),
        ("upper", "lower_bound"),
        ("pauli", "infinite"),
        ("pauli", "proved"),
        ("pauli", "unknown"),
        ("pauli", "approximate"),
        ("rounded", "exact"),
        ("angles", "exact"),
        ("wrapping", "exact"),
        ("bounded", "approximate"),
        ("strict", "refuted"),
        ("refuted", "proved"),
        ("refuted", "infinite"),
        ("growth", "refuted"),
    ],
)
def test_a_status_changed_in_the_conclusion_too_is_rejected(name, status):
    document = document_of(name)
    document["status"] = document["conclusion"]["status"] = status
    with pytest.raises(CertificateError):
        check(document)


@pytest.mark.parametrize("name", BOUNDS)
def test_a_changed_bound_is_rejected(name):
    document = document_of(name)
    step = "1/10^30" if document["conclusion"]["error"] == "0" else "1/10^8"
    for change in "-" if name == "upper" else "-+":
        with pytest.raises(CertificateError, match="meets the claim"):
            check(document | {"bound": f"{document['bound']} {change} {step}"})


def rule_of(document, side):
    return next(rule for rule in document["parts"][0]["rules"] if rule["name"] == side or rule.get(side))


@pytest.mark.parametrize("name", ["pauli", "span", "entries", "rays", "irrational", "multipliers"])
@pytest.mark.parametrize("role", ["upper", "lower"])
def test_every_changed_coefficient_is_rejected(name, role):
    document = document_of(name)
    terms = [term for value in rule_of(document, role)["invariant"].values() for term in value]
    assert terms
    for operator in (term["operator"] for term in terms):
        for key, value in list(operator.items()):
            operator[key] = f"{value} {'-' if role == 'upper' else '+'} 1/10^30"
            with pytest.raises(CertificateError):
                check(document)
            operator[key] = value


@pytest.mark.parametrize(
    ("name", "field", "old", "new"),
    [
        ("pauli", "program", "i + 1", "i + 2"),
        ("pauli", "program", "*= H", "*= X"),
        ("pauli", "program", "i := 0", "skip"),
        ("pauli", "query", '"i"', '"2*i"'),
        ("entries", "program", "*= H", "*= RY(pi/2)"),
        ("span", "program", "N = 3", "N = 4"),
        ("span", "query", "ticks", "steps"),
        ("irrational", "program", "*= T", "*= Tdg"),
        ("signed", "query", "<Z q1>", "<X q1>"),
        ("multipliers", "program", "n + 1", "n + 0"),
        ("growth", "program", "3 * n", "1 * n"),
        ("drift", "program", "coin()", "coin(1/3)"),
        ("drift", "query", "n=1", "n=0"),
        ("strict", "query", "< 4", "< 3"),
        ("strict", "query", "< 4", "> 4"),
        ("nonlinear", "query", "<= 1", "<= 99/100"),
        ("refuted", "query", "< 3", "<= 3"),
        ("run", "query", "<= 3", "<= 4"),
        ("run", "program", "n - 1", "n - 2"),
        ("past", "program", "*= H", "*= I"),
        ("qasm", "query", "measure", "steps"),
    ],
)
def test_a_changed_program_or_query_is_rejected(name, field, old, new):
    document = document_of(name)
    assert old in json.dumps(document[field])
    document[field] = json.loads(json.dumps(document[field]).replace(old, new))
    with pytest.raises(CertificateError):
        check(document)


def test_a_later_format_is_refused_by_name():
    with pytest.raises(InputError, match="has format 4"):
        check(document_of("pauli") | {"format": 4})


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_certificate_saved_by_another_editor(encoding, tmp_path):
    path = tmp_path / "proof.JSON"
    path.write_text(result_of("pauli").certificate, encoding=encoding, newline="\r\n")
    assert qcompile.check(path).bound == "2 - <X q>"


def test_included_files_come_from_the_certificate_alone(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("own.inc").write_text("gate flip a { x a; }")
    Path("main.qasm").write_text('OPENQASM 3;\ninclude "own.inc";\nqubit q;\nflip q;\n')
    document = json.loads(qcompile.solve("main.qasm", post="<Z q>").certificate)
    Path("own.inc").write_text("gate flip a { z a; }")
    assert check(document).bound == "-1"
    document["program"]["includes"] = {}
    with pytest.raises(InputError, match=r"own\.inc"):
        check(document)
