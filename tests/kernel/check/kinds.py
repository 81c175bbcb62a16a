"""One query for each kind of proof, and what it must show."""

import json
from functools import cache
from typing import NamedTuple

import qcompile
from qcompile.answers.questions import Request
from qcompile.answers.solving import decide
from qcompile.kernel.check.question import Query
from qcompile.search.schedule import BOUNDED, NAMES
from tests.expectations import CORPUS


class Kind(NamedTuple):
    program: str  # A file of the corpus, or text
    query: Query
    status: str
    shows: str  # Text that marks this kind of proof in its certificate
    without: tuple[str, ...] = ()


_STEERED_PURITY = "qubit a, b; a := |+>; b := |0>; x := true; while x { a, b *= CNOT; x := meas b; a *= H; }"
_OLDER = tuple(BOUNDED)  # Leaves the other rules to do what the bounded rule would
KINDS = {
    "pauli": Kind("cointoss.qw", Query("i"), "exact", '"X0"', _OLDER),
    "span": Kind("weak_grover.qw", Query(cost="ticks"), "exact", '"span"', ("pauli", *_OLDER)),
    "entries": Kind("cointoss.qw", Query("i"), "exact", '"entries"', ("pauli", "span", *_OLDER)),
    "rays": Kind(_STEERED_PURITY, Query("<X a>^2"), "exact", '"rays"', ("pauli", *_OLDER)),
    "irrational": Kind("rus.qw", Query("1 + <Z q1>"), "exact", "sqrt(2)", _OLDER),
    "signed": Kind("rus.qw", Query("<Z q1>"), "exact", '"subtracted": 1', _OLDER),
    "facts": Kind("nested.qw", Query(cost="ticks"), "exact", '"facts": {"w'),
    "multipliers": Kind("ruin.qw", Query(cost="ticks"), "exact", '"hypotheses": [{'),
    "written": Kind("given_invariant.qw", Query(cost="ticks"), "exact", ":given"),
    "upper": Kind("matchboxes.qw", Query(cost="ticks"), "upper_bound", '"lower": null'),
    "growth": Kind("tripling.qw", Query("n"), "infinite", '"slack": {"w'),
    "drift": Kind("fair_walk.qw", Query(cost="steps", at="n=1"), "infinite", '"growth"'),
    "strict": Kind("cointoss.qw", Query("i", claim="< 4"), "proved", '"margin": "1"'),
    "nonlinear": Kind("purity.qw", Query("<X q>^2 + <Z q>^2", claim="<= 1"), "proved", '"direct"', _OLDER),
    "exponential": Kind("runaway.qw", Query("1"), "exact", '"(1/3)^n*n"'),
    "countdown": Kind("colony.qw", Query(cost="ticks"), "exact", '"countdown"'),
    "geometric": Kind("streak.qw", Query(cost="ticks"), "exact", '"geometric"'),
    "scope": Kind("petersburg.qw", Query(past=True), "refuted", '"scope": ["w'),
    "decay": Kind("patience.qw", Query(cost="ticks", claim="< 3"), "proved", '"decay": "(2/3)^n"'),
    "shadows": Kind("two_bins.qw", Query(cost="ticks"), "exact", '"name": "shadows"'),
    "ast": Kind("rus.qw", Query(ast=True), "proved", '"visits"', _OLDER),
    "recurrence": Kind("fair_walk.qw", Query(ast=True), "proved", '"recurrence"'),
    "past": Kind("cointoss.qw", Query(past=True), "proved", '"name": "upper"', _OLDER),
    "refuted": Kind("cointoss.qw", Query("i", claim="< 3"), "refuted", "q=|->"),
    "run": Kind(
        "while n > 0 { tick 1; n := n - 1; }",
        Query(cost="ticks", at="n=4", claim="<= 3"),
        "refuted",
        '"run"',
        tuple(set(NAMES) - {"simulation"}),
    ),
    "qasm": Kind("capped_retries.qasm", Query(cost="measure"), "exact", '"language": "qasm"'),
    "rounded": Kind("rounded_herald.qasm", Query(cost="measure"), "approximate", '"status": "exact"', _OLDER),
}
_WRAPPING = "OPENQASM 3; qubit q; int[32] n = 0; bit b = 1; while (b) { h q; b = measure q; n += 1; }"
KINDS |= {
    "bounded": Kind("cointoss.qw", Query("-i"), "exact", '"rounds": {"w'),
    "unrolled": Kind(
        "n := 0; while n < 250 { x := coin(); if x { tick 1; } n := n + 1; }",
        Query(cost="ticks"),
        "exact",
        '"unrolled": true',
    ),
    "angles": Kind(
        "rounded_herald.qasm", Query(cost="measure"), "approximate", '"generic": true', ("pauli",)
    ),
    "wrapping": Kind(_WRAPPING, Query("n"), "approximate", '"unwrapped"'),
    "given": Kind("cointoss.qw", Query("i", at="q=|0>", given="i < 3"), "exact", '"given": 1'),
}


@cache
def result_of(name):
    kind = KINDS[name]
    text = kind.program if ";" in kind.program else (CORPUS / kind.program).read_text(encoding="utf-8")
    # The corpus's comments hold answers, which must not pass for marks of a proof.
    code = "".join(line for line in text.splitlines(True) if not line.startswith(("#", "//")))
    return decide(Request(code, kind.query), without=frozenset(kind.without))


def document_of(name):
    return json.loads(result_of(name).certificate)


def check(document, **limits):
    """Without the elaborated program, so that a changed text meets the proof itself."""
    return qcompile.check(json.dumps(document | {"elaborated": None}), **limits)
