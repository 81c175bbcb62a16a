"""A file as people save it reads as a clean one, in both languages."""

import codecs
import io
import sys
import unicodedata
from concurrent.futures import ThreadPoolExecutor

import pytest

from qcompile.language.printing import format_program
from qcompile.readers.sources import read_program, read_source, source_from_text
from tests.expectations import CORPUS
from tests.readers.qw.texts import error_of, listed

PROGRAMS = {
    "qw": "// Münze…\nqubit pièce;\nx := true; // größer\nwhile x {\n  pièce *= H;\n  x := meas pièce;\n}\n",
    "qasm": "// Münze…\nqubit pièce;\nbit x = 1; // größer\nwhile (x) {\nh pièce;\nx = measure pièce;\n}\n",
}
SAVED = {
    "mark": lambda text: text.encode("utf-8-sig"),
    "utf-16": lambda text: text.encode("utf-16"),
    "utf-16-be": lambda text: codecs.BOM_UTF16_BE + text.encode("utf-16-be"),
    "utf-16 with no mark": lambda text: text.encode("utf-16-le"),
    "utf-32": lambda text: text.encode("utf-32"),
    "crlf": lambda text: text.replace("\n", "\r\n").encode(),
    "cr": lambda text: text.replace("\n", "\r").encode(),
    "cp1252": lambda text: text.encode("cp1252"),
    "one comment in shift-jis": lambda text: "// 量子表\n".encode("shift-jis") + text.encode(),
    "legacy bytes that spell a separator": lambda text: b"// \xe9 \xc2\x85 more words\n" + text.encode(),
    "non-breaking spaces": lambda text: text.replace(" ", "\u00a0").encode(),
    "zero-width spaces": lambda text: text.replace(";", "\u200b;").encode(),
    "decomposed accents": lambda text: unicodedata.normalize("NFD", text).encode(),
    "end-of-file byte": lambda text: text.encode() + b"\x1a",
}


def listing(source):
    return format_program(read_program(source))


@pytest.mark.parametrize("language", PROGRAMS)
@pytest.mark.parametrize("way", SAVED)
def test_a_saved_file_reads_as_the_clean_text(tmp_path, monkeypatch, language, way):
    data = SAVED[way](PROGRAMS[language])
    clean = listing(source_from_text(PROGRAMS[language], f"a.{language}"))
    assert "pièce *= H;" in clean
    path = tmp_path / f"mon programme.{language.upper()}"
    path.write_bytes(data)
    assert listing(read_source(path)) == clean
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(data)))
    assert listing(read_source("-")) == clean


@pytest.mark.parametrize("name", ["ψ", "счёт", "量子", "गिनती", "q₁", "q'"])
def test_names_in_any_script(name):
    assert listed(f"{name} *= H") == f"qubit {name}; {name} *= H;"


def test_the_language_of_the_corpus_is_known_with_no_extension():
    assert {source_from_text(path.read_text()).language for path in CORPUS.glob("*.qw")} == {"qw"}


@pytest.mark.parametrize(
    ("data", "words"), [(b"", "is empty"), (b"PK\3\4\0" + b"x" * 200, "not a text file")]
)
def test_a_file_that_holds_no_program(tmp_path, data, words):
    (tmp_path / "a.qw").write_bytes(data)
    assert words in error_of(read_source, tmp_path / "a.qw").message


def test_a_path_that_cannot_be_read(tmp_path):
    assert "cointoss.qw" in error_of(read_source, CORPUS / "cointos.qw").hint
    assert "cannot read" in error_of(read_source, tmp_path).message


def test_threads_read_what_one_thread_does():
    sources = [read_source(path) for path in sorted(CORPUS.glob("*.qw"))]
    interval = sys.getswitchinterval()
    sys.setswitchinterval(1e-5)
    try:
        with ThreadPoolExecutor(4) as pool:
            together = list(pool.map(listing, sources))
    finally:
        sys.setswitchinterval(interval)
    assert together == list(map(listing, sources))


def test_a_signed_variable_does_not_make_a_program_openqasm():
    assert source_from_text("int k; skip;").language == "qw"
