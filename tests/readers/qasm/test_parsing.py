"""Dialects, syntax errors, included files, saved forms, and the path for simple calls."""

import codecs
import random

import openqasm3
import pytest

from qcompile.language.limits import DEFAULT_LIMITS
from qcompile.readers.qasm.parsing.parser import parse
from qcompile.readers.sources import read_program, read_source
from tests.readers.qasm.running import is_exactly, refusal, warnings_of

PIECES = [
    *(
        "h q;",
        "cx q[0],q[1] ;",
        "rz(-3*pi/4) q[2];",
        "u3(pi*-0.25, 1e-3,2 / 007) $1, a;",
        "rx(1.) q;",
        "g() q;",
    ),
    *("reset q;", "int x;", "gphase(pi) q;", "barrier q, r;", "inv @ t q;", "measure q -> c;", "p(pie) q;"),
    *("if (c) x q; else y q;", "for int i in {1, 2} x q;", "while (c) { h q; t q; { s q; z q; } x q; }"),
    *("// x q; y q;\n", "/* x q;\n y q; */", "\n@note a; b c; d e;\nx q;", "\n#pragma a; b c; d e; // f\n"),
    'include "a; b c; d e;//";',
]


def calls(node):
    if isinstance(node, list):
        return [found for item in node for found in calls(item)]
    if not isinstance(node, openqasm3.ast.QASMNode):
        return []
    inner = calls(list(vars(node).values()))
    return [node, *inner] if isinstance(node, openqasm3.ast.QuantumGate) else inner


@pytest.mark.parametrize("seed", range(8))
def test_simple_calls_read_as_the_reference_parser_reads_them(seed):
    rng = random.Random(seed)
    pieces = rng.choices(PIECES[:4] * 5 + PIECES, k=80)
    text = "".join(piece + rng.choice(["", " ", "\n", "\n\t "]) for piece in pieces)
    ours, reference = parse("test", text, DEFAULT_LIMITS).statements, openqasm3.parse(text).statements
    assert ours == reference
    for mine, theirs in zip(calls(ours), calls(reference), strict=True):
        assert mine.span == theirs.span
        starts = [[part.span.start_column for part in (*c.arguments, *c.qubits)] for c in (mine, theirs)]
        assert starts[0] == starts[1]


@pytest.mark.parametrize(
    "text",
    [
        'OPENQASM 2.0; include "qelib1.inc"; qreg in[1]; creg c[1]; rx(pi * 1^2) in; measure in -> c;',
        "OPENQASM 2.0; qreg q[1]; creg c[1]; gate f(angle) a { U(angle, 0, 0) a; } f(pi) q; measure q -> c;",
        "OPENQASM 2.0; opaque x a; opaque unused(t) a, b; qreg q[1]; creg c[1]; x q; measure q -> c;",
        'OPENQASM 2.0; include "hqslib1.inc"; qreg q[1]; creg c[1]; U1q(pi,0) q; sleep(2) q; measure q -> c;',
        "OPENQASM 2.0; opaque delay(t) a; qreg q[1]; creg c[1]; x q; delay(100.0) q[0]; measure q -> c;",
        "OPENQASM 2.0; opaque delay_14(t) a; qreg q[1]; creg c[1]; x q; delay_14(9.0) q; measure q -> c;",
        "OPENQASM 2.0; qreg q[1]; creg c[1]; x q; delay(100.0) q[0]; measure q -> c;",
        "OPENQASM 2.0; creg a[3]; creg c[2]; a = 7; c = 2; c = (a ^ c);",
        "OPENQASM 2.0; creg a[2]; creg c[1]; a = 2; c[0] = a[0] ^ a[1];",
        "OPENQASM 2.0; creg a[2]; creg c[1]; a = 3; if ((a ^ 1) == 2) rx((2^2-3) * pi) $0; measure $0 -> c;",
        "OPENQASM 2.0; creg c[1]; gate g(t) a { rx((t^1)) a; } g(2^-1 * 2 * pi) $0; measure $0 -> c;",
        "OPENQASM 3; qubit $0; bit a = 1; bit b = 0; ry(pi * (a ^ b)) $0; bit c = measure $0;",
        "OPENQASM 3; qubit q[2]; bit c[1]; x q[1]; c[0] = measure q[1];",
        "def flip(float a, qubit r) { rx(a) r; } qubit q; flip(pi) q; bit c = measure q;",
        "qubit[3] q; gate g(a) t { ctrl @ gphase(a) t; x t; } g(pi) q[{1, 2}][0]; bit c = measure q[1];",
        "bit[1] c;\n#pragma braket verbatim\nbox { prx(pi, 0) $1; }\nc[0] = measure $1;",
        "qubit q; stretch s; duration d = 2 * durationof({x q;}); delay[d + s] q; x q; bit c = measure q;",
    ],
)
def test_dialect(text):
    assert is_exactly(text, 1, "c")


def test_version_2_divides_as_reals_without_a_warning():
    assert not warnings_of("OPENQASM 2.0; qreg q[1]; rx(1/2) q;")


@pytest.mark.parametrize(
    ("text", "line", "column", "words"),
    [
        ("qubit q;\nh q\nx q;", 2, 4, "unexpected `x` on line 3"),
        ("qubit q;\nh q; x q; t q; /* a\n b */ h q q;", 3, 11, "unexpected `q`"),
        ("qubit q;\nwhile (true) { h q;", 2, 20, "ends too soon"),
        ("qubit q; ?", 1, 10, "cannot read"),
        ("qubit q;\n/* open", 2, 1, "never ends"),
        ("\nbreak;", 2, 1, "outside loop"),
        ("// note\nOPENQASM 4;", 2, 10, "only OpenQASM 2 and 3"),
        ("qubit q; if (true) x q; h q; t q; else y q;", 1, 35, "unexpected `else`"),
    ],
)
def test_a_syntax_error_has_its_place(text, line, column, words):
    error = refusal(text)
    assert (error.span.line, error.span.column) == (line, column) and words in error.message


def test_included_files_are_stored_in_the_source(tmp_path):
    (tmp_path / "lib").mkdir()
    (tmp_path / "lib" / "a.inc").write_text('include "b.inc"; gate flip r { half r; half r; }')
    (tmp_path / "lib" / "b.inc").write_text('include "a.inc"; gate half r { sx r; }')
    (tmp_path / "main.qasm").write_text('include "lib/a.inc"; qubit q; flip q; bit c = measure q;')
    source = read_source(tmp_path / "main.qasm")
    (tmp_path / "lib" / "b.inc").unlink()
    assert set(source.includes) == {"lib/a.inc", "lib/b.inc"}
    assert is_exactly(read_program(source), 1, "c")


TEXT = "OPENQASM 3;\n// café\nqubit é;\nbit c;\nry(pi / 3) é;\nc = measure é;\n"


@pytest.mark.parametrize(
    "data",
    [
        codecs.BOM_UTF8 + TEXT.encode(),
        TEXT.encode("utf-16"),
        TEXT.replace("\n", "\r\n").encode(),
        TEXT.replace(" ", "\u00a0").encode(),
        TEXT.encode("cp1252"),
    ],
)
def test_a_file_reads_the_same_however_it_was_saved(tmp_path, data):
    (tmp_path / "PROGRAM.QASM").write_bytes(data)
    assert is_exactly(read_program(read_source(tmp_path / "PROGRAM.QASM")), "1/4", "c")
