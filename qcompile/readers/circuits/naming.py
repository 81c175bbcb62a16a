"""OpenQASM names for the things that Qiskit lets have any name."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Iterable

from qcompile.language.diagnostics import InputError
from qcompile.language.limits import DEFAULT_LIMITS
from qcompile.readers.expressions.parser import parse_one
from qcompile.readers.expressions.text import Text
from qcompile.readers.qasm.parsing.tokens import KEYWORDS


def identifier(name: str) -> str:
    """`θ[0]` becomes `θ_0`."""
    kept = "".join(
        c if c.isalpha() or c in "0123456789_" else " " for c in unicodedata.normalize("NFC", name)
    )
    joined = "_".join(kept.split())
    return joined if re.match(r"\D", joined) else f"_{joined}"


def _is_keyword(name: str) -> bool:
    """Of OpenQASM, or of expectations."""
    try:
        return name in KEYWORDS or not parse_one(Text("", name, DEFAULT_LIMITS)).is_name(name)
    except InputError:
        return True


class Namer:
    def __init__(self, reserved: Iterable[str] = ()) -> None:
        self._taken = {*KEYWORDS, *reserved}
        self.promised: set[str] = set()

    def promise(self, names: Iterable[str]) -> None:
        """No other name is changed into one of these."""
        self.promised.update(names)

    def fresh(self, wanted: str, avoiding: Iterable[str] = ()) -> str:
        name = stem = identifier(wanted)
        if _is_keyword(name) or name in avoiding:
            name += "_"
        while name in self._taken or (name != wanted and name in self.promised):
            name = f"{stem}_{len(self._taken)}" if name == stem else f"{name}_"
        self._taken.add(name)
        return name
