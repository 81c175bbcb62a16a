"""Where each extension lives. The kernel knows one only by its name, and loads it when something names it."""

from __future__ import annotations

from importlib import import_module
from typing import Any

PASSES = {
    "shadows": "passes.shadows:Shadows",
    "unwrapped": "passes.wrapping:Unwrapped",
    "wires": "wires.wiring:Wires",
}
_OTHERS = {
    "frames": "frames.space:FrameSpace",
}


def extension(name: str) -> Any:
    module, attribute = (PASSES | _OTHERS)[name].split(":")
    return getattr(import_module(f"qcompile.extensions.{module}"), attribute)
