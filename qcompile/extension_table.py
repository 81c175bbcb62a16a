"""Where each extension lives. The kernel knows one only by its name, and loads it when something names it."""

from __future__ import annotations

from importlib import import_module
from typing import Any

PASSES = {  # A part may name these, so each must carry its bounds back.
    "chain": "extensions.chains.model:Chain",
    "choosers": "extensions.choices.choosers:Choosers",
    "policy": "extensions.choices.policy:Policy",
    "shadows": "extensions.passes.shadows:Shadows",
    "unwrapped": "extensions.passes.wrapping:Unwrapped",
    "wires": "extensions.wires.wiring:Wires",
}
ASKING_PASSES = {  # These change what is asked, so only a question may name them, and results show them.
    "decoded": "extensions.decoders.decoded:Decoded",
    "scaled": "extensions.passes.scaled:Scaled",
}
IMPLIED_PASSES = {  # These and their fields follow from a query's text.
    "given": "extensions.passes.given:Given",
    "kinds": "extensions.passes.written:Kinds",
    "schedule": "extensions.passes.schedule:Schedule",
    "remainders": "extensions.passes.remainders:Remainders",
}
RULES = {
    "bounded": "kernel.rules.bounded:Bounded",
    "dense": "extensions.dense.rule:Dense",
    "direct": "kernel.rules.direct:Direct",
    "drift": "kernel.rules.drift:Drift",
    "floating": "extensions.floating.proof:FloatingRun",
    "growth": "kernel.rules.growth:Growth",
    "lower": "kernel.rules.lower:Lower",
    "optimum": "extensions.choices.optimum:Optimum",
    "recurrence": "kernel.rules.recurrence:Recurrence",
    "run": "extensions.run:Run",
    "stages": "extensions.stages.rule:Stages",
    "table": "extensions.decoders.rule:Tabled",
    "unrolling": "kernel.rules.unrolling:Unrolling",
    "upper": "kernel.rules.upper:Upper",
}
_OTHERS = {
    "choices": "extensions.choices.choosers:require_meaning",
    "every": "extensions.choices.choosers:applied",
    "scope": "extensions.choices.choosers:confirm_scope",
    "exclusions": "extensions.parameters.exclusions:exclusions",
    "range": "extensions.parameters.apart:conclude_over_range",
    "written": "extensions.passes.written:marked",
    "upgrade": "upgrade.formats:upgraded",
    "functions": "extensions.parameters.field:FunctionField",
    "frames": "extensions.frames.space:FrameSpace",
}


def extension(name: str) -> Any:
    module, attribute = (PASSES | ASKING_PASSES | IMPLIED_PASSES | RULES | _OTHERS)[name].split(":")
    return getattr(import_module(f"qcompile.{module}"), attribute)
