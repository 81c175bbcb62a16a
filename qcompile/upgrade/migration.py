"""Brings certificates of earlier formats to the present one."""

from __future__ import annotations

from typing import Any

from qcompile.kernel.check.writing import READING_OPTIONS
from qcompile.kernel.rules.shapes import required, typed


def from_format_1(document: dict[str, Any]) -> dict[str, Any]:
    """Format 1 had no keys for what its checker took for granted."""
    listing = {"few_values": 300, "most_values": 5000, "most_bits": 8}
    choices = dict.fromkeys(["shortcuts", "unwrapped", "unrolled", "generic"], False)
    return document | {
        "program": required(document, "program", dict)
        | dict.fromkeys(READING_OPTIONS)
        | {"simplifies": False},
        "query": required(document, "query", dict) | {"given": None},
        "conclusion": required(document, "conclusion", dict) | {"error": "0", "given": None},
        "parts": [
            typed(part, dict, "a part") | listing | choices for part in required(document, "parts", list)
        ],
    }
