"""The bytes of a file, and text from bytes however they were saved. The one place that decodes."""

import codecs
import re
import sys
import unicodedata
from collections.abc import Callable
from pathlib import Path

from qcompile.language.diagnostics import InputError

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32-le"),  # Before UTF-16, whose mark it starts with.
    (codecs.BOM_UTF32_BE, "utf-32-be"),
    (codecs.BOM_UTF16_LE, "utf-16-le"),
    (codecs.BOM_UTF16_BE, "utf-16-be"),
)
SIGNS = {"×": "*", "·": "*", "⋅": "*", "∗": "*", "÷": "/", "−": "-", "–": "-"}
COMMENTS = r"//[^\n]*|#[^\n]*|/\*.*?(?:\*/|\Z)"
_SEPARATORS = "\x85\u2028\u2029"
_INVISIBLE = "[\u00ad\u200b-\u200f\u202a-\u202e\u2060\u2066-\u2069\ufeff]"
_SPACES = "[\u00a0\u1680\u2000-\u200a\u202f\u205f\u3000]"
# Legacy bytes that happen to spell a line separator must not end their comment.
_LEGACY = {0xDC00 + byte: bytes([byte]).decode("cp1252", "replace") for byte in range(128, 256)} | {
    ord(separator): " " for separator in _SEPARATORS
}


def read_bytes(path: str | Path, most: int, hint: Callable[[], str] | None = None) -> tuple[str, bytes]:
    """The name for messages, and the content, cut off just past `most` bytes. "-" is standard input."""
    piped = str(path) == "-"
    name = "<stdin>" if piped else str(path)
    if piped and sys.stdin is None:
        raise InputError("standard input is closed", hint="name a file, or pipe one in")
    size = min(most + 1, sys.maxsize)
    try:
        if piped:
            return name, sys.stdin.buffer.read(size)
        with Path(path).open("rb") as file:
            return name, file.read(size)
    except (OSError, ValueError) as error:
        reason = getattr(error, "strerror", None) or error
        raise InputError(f"cannot read {name}: {reason}", hint=hint() if hint else None) from None


def decode(data: bytes, name: str) -> str:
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


def plain_signs(text: str) -> str:
    """With ASCII for each typeset sign of arithmetic, outside the names of files."""
    if text.isascii():
        return text
    return re.sub(
        rf"""(["'])[^"'\n]*\1|[{"".join(SIGNS)}]""", lambda found: SIGNS.get(found[0], found[0]), text
    )
