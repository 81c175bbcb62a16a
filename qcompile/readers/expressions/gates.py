"""The names of the built-in gates and channels, which options use too."""

from __future__ import annotations

from typing import NamedTuple

from qcompile.language.channels import CHANNELS, NamedChannel
from qcompile.language.tree import (
    ROTATIONS,
    Builtin,
    Channel,
    Gate,
    KrausChannel,
    StandardGate,
)
from qcompile.readers.expressions.nodes import Syntax
from qcompile.readers.expressions.parameters import probabilities
from qcompile.readers.expressions.scope import Scope
from qcompile.readers.expressions.text import counted


class Signature(NamedTuple):
    name: str
    gate: Gate | KrausChannel | NamedChannel
    targets: int
    controls: int | None  # None: any number


def _standard(name: str, kind: Builtin, controls: int | None = 0) -> Signature:
    return Signature(name, StandardGate(kind), 2 if kind is Builtin.SWAP else 1, controls)


SYNONYMS = {"cnot": "cx", "toffoli": "ccx", "ccnot": "ccx", "fredkin": "cswap", "t†": "tdg", "s†": "sdg"}
BUILT_IN = {
    signature.name: signature
    for signature in (
        *(_standard(kind.value.lower(), kind) for kind in Builtin),
        *(
            _standard(f"c{kind.value.lower()}", kind, 1)
            for kind in (Builtin.X, Builtin.Y, Builtin.Z, Builtin.H, Builtin.SWAP, *ROTATIONS)
        ),
        _standard("ccx", Builtin.X, 2),
        _standard("ccz", Builtin.Z, 2),
        _standard("mcx", Builtin.X, None),
        _standard("mcz", Builtin.Z, None),
    )
}
NOISE = {name.lower(): Signature(name, noise, noise.width, 0) for name, noise in CHANNELS.items()}
EVENTS = ("steps", "ticks", "measure", "reset", "gates", "tcount")


def named_channel(scope: Scope, called: Syntax, noise: NamedChannel) -> Channel:
    if len(called.parts) != (needed := len(noise.groups)):
        message = f"`{called.word}` takes {counted(needed, 'argument')}, not {len(called.parts)}"
        hint = f"give the probabilities of {', '.join(group[0] for group in noise.groups)}"
        raise scope.text.error(called, message, hint if needed > 1 else f"write {called.word}(1/100)")
    return noise.at(probabilities(scope, called.parts), scope.text.span(called))
