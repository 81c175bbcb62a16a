"""From a file, standard input or a string to a program. The one place that decodes."""

from __future__ import annotations

import codecs
import re
import sys
import unicodedata
from collections.abc import Mapping
from pathlib import Path
from types import MappingProxyType

from qcompile.language.diagnostics import InputError
from qcompile.language.limits import DEFAULT_LIMITS, Limits
from qcompile.language.tree import Program, Source
from qcompile.readers.qw.text import limit_error, suggestion

_NO_SETTINGS: Mapping[str, str] = MappingProxyType({})
_LANGUAGES = {".qw": "qw", ".qasm": "qasm", ".qasm2": "qasm", ".qasm3": "qasm", ".openqasm": "qasm"}
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32-le"),  # Before UTF-16, whose mark it starts with.
    (codecs.BOM_UTF32_BE, "utf-32-be"),
    (codecs.BOM_UTF16_LE, "utf-16-le"),
    (codecs.BOM_UTF16_BE, "utf-16-be"),
)
_SEPARATORS = "\x85\u2028\u2029"
_INVISIBLE = "[\u00ad\u200b-\u200f\u202a-\u202e\u2060\u2066-\u2069\ufeff]"
_SPACES = "[\u00a0\u1680\u2000-\u200a\u202f\u205f\u3000]"
# Legacy bytes that happen to spell a line separator must not end their comment.
_LEGACY = {0xDC00 + byte: bytes([byte]).decode("cp1252", "replace") for byte in range(128, 256)} | {
    ord(separator): " " for separator in _SEPARATORS
}
_COMMENTS = r"//[^\n]*|#[^\n]*|/\*.*?(?:\*/|\Z)"
_QW_SIGNS = r":=|<-|←|<\*|\|[-+01]+[>⟩]|\b(?:proc|nat|requires|tick|skip)\s|\bmeas\s+\w+\s*[;\[]|\*=\s*[A-Z]"
_QASM_SIGNS = (
    r"\b(?:qreg|creg|bit|u?int|float|angle|def|reset|barrier|measure|input|output)\b\s*[\w\[$]"
    r"|\bqubit\s*\[|\bgate\s[^=;{]{0,200}\{|\$\d|@"
    r"|(?:^|[;{}])\s*+(?!(?:qubit|nat|bool|const|gate|if|else|while|for)\b)\w++(?:\([^;{}]{0,200}\))?\s+\w"
)


def read_source(
    path: str | Path, settings: Mapping[str, str] = _NO_SETTINGS, limits: Limits = DEFAULT_LIMITS
) -> Source:
    """Read a file, or standard input if `path` is "-"."""
    piped = str(path) == "-"
    name = "<stdin>" if piped else str(path)
    most = min(limits.source_bytes + 1, sys.maxsize)
    try:
        if piped:
            if sys.stdin is None:
                raise InputError("standard input is closed", hint="name a file, or pipe a program in")
            data = sys.stdin.buffer.read(most)
        else:
            with Path(path).open("rb") as file:
                data = file.read(most)
    except (OSError, ValueError) as error:
        reason = getattr(error, "strerror", None) or error
        raise InputError(f"cannot read {name}: {reason}", hint=_nearest_file(Path(path))) from None
    if len(data) > limits.source_bytes:
        raise limit_error(limits, "source_bytes", None, name)
    text = decode(data, name)
    if not text.strip():
        raise InputError(f"{name} is empty", hint="write a program in it")
    language, includes = _language(name, text), {}
    if language == "qasm":
        from qcompile.readers.qasm.includes import collect_includes

        includes = collect_includes(text, Path() if piped else Path(path).parent, limits)
    return Source(name, text, language, dict(settings), includes)


def source_from_text(
    text: str,
    name: str = "<text>",
    settings: Mapping[str, str] = _NO_SETTINGS,
    limits: Limits = DEFAULT_LIMITS,
) -> Source:
    if len(text) > limits.source_bytes or len(text.encode(errors="replace")) > limits.source_bytes:
        raise limit_error(limits, "source_bytes", None, name)
    text = clean(text)
    return Source(name, text, _language(name, text), dict(settings))


def read_program(source: Source, limits: Limits = DEFAULT_LIMITS) -> Program:
    if source.language == "qasm":
        from qcompile.readers.qasm.reader import read_qasm

        return read_qasm(source, limits)
    from qcompile.readers.qw.elaborate import read_qw

    return read_qw(source, limits)


def decode(data: bytes, name: str) -> str:
    """Text from bytes, however they were saved."""
    encoding = next((encoding for mark, encoding in _MARKS if data.startswith(mark)), None) or _wide(data)
    if encoding:
        text = data.decode(encoding, "replace")
        if data.endswith(b"\x1a"):  # Appended as one byte, it is half a character.
            text = text.removesuffix("\ufffd")
    else:
        try:
            text = data.decode("utf-8")
        except UnicodeDecodeError:
            # Byte by byte, so that a comment in a legacy code page leaves the UTF-8 around it whole.
            text = data.decode("utf-8", "surrogateescape").translate(_LEGACY)
    text = clean(text)
    if "\0" in text:
        raise InputError(f"{name} is not a text file", hint="save the program as plain UTF-8 text")
    return text


def _wide(data: bytes) -> str | None:
    """UTF-16 or UTF-32 with no byte-order mark, known by where the zero bytes of ASCII fall."""
    sample = data.rstrip(b"\0")[:65536]
    zeros = [sample[place::4].count(0) for place in range(4)]
    if 20 * sum(zeros) <= len(sample):
        return None
    if min(zeros[1:3]) > len(sample) // 8:
        return "utf-32-le" if zeros[3] > zeros[0] else "utf-32-be"
    return "utf-16-le" if zeros[1] + zeros[3] > zeros[0] + zeros[2] else "utf-16-be"


def clean(text: str) -> str:
    """One form for line ends, spaces and accents, and no invisible characters."""
    text = text.rstrip("\x1a\0\r\n") + "\n" if "\x1a" in text[-8:] or text.endswith("\0") else text
    text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    if text.isascii():
        return text
    text = re.sub(f"[{_SEPARATORS}]", "\n", re.sub("[\ud800-\udfff]", "\ufffd", text))
    text = re.sub(_SPACES, " ", re.sub(_INVISIBLE, "", text))
    # In pieces, since normalising a long run of accents takes quadratic time.
    return re.sub(
        r"(?s).{1,200}[^\0-\x7f]{0,100}", lambda piece: unicodedata.normalize("NFC", piece[0]), text
    )


def _language(name: str, text: str) -> str:
    named = _LANGUAGES.get(Path(name).suffix.lower())
    if named:
        return named
    code = re.sub(_COMMENTS, " ", text[:1_000_000], flags=re.S)
    if re.search(r"\bOPENQASM\s+\d|\binclude\s*[\"']", code):
        return "qasm"
    return "qasm" if not re.search(_QW_SIGNS, code) and re.search(_QASM_SIGNS, code) else "qw"


def _nearest_file(path: Path) -> str:
    otherwise = "name a .qw or .qasm file, or `-` for standard input"
    try:
        others = (str(other) for other in path.parent.iterdir() if other.suffix.lower() in _LANGUAGES)
        return otherwise if path.exists() else suggestion(str(path), others, otherwise)
    except (OSError, ValueError):
        return otherwise
