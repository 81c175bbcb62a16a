"""OpenQASM names for the things that Qiskit lets have any name."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Iterable

from qcompile.readers.qasm.parsing.tokens import KEYWORDS


def identifier(name: str) -> str:
    """`θ[0]` becomes `θ_0`."""
    kept = "".join(
        c if c.isalpha() or c in "0123456789_" else " " for c in unicodedata.normalize("NFC", name)
    )
    joined = "_".join(kept.split())
    return joined if re.match(r"\D", joined) else f"_{joined}"


class Namer:
    def __init__(self, reserved: Iterable[str] = ()) -> None:
        self._taken = {*KEYWORDS, *reserved}

    def fresh(self, wanted: str) -> str:
        name = stem = identifier(wanted)
        if name in KEYWORDS:
            name += "_"
        while name in self._taken:
            name = f"{stem}_{len(self._taken)}" if name == stem else f"{name}_"
        self._taken.add(name)
        return name
