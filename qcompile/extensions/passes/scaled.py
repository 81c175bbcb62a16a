"""Scales noise by a new parameter, so that a value becomes a function of it."""

from __future__ import annotations

import re
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cache
from typing import NamedTuple, TypeGuard

from qcompile.budget import TooLarge
from qcompile.kernel.model.problem import TreePass
from qcompile.language import effects, tree
from qcompile.language import formulas as f
from qcompile.language.channels import CHANNELS

SCALE = "_scale"
READOUT = "readout"
_NOISY_MR = re.compile(r"\s*MR[XYZ]?(\[.*?\])?\(", re.IGNORECASE)

Site = tree.Noise | tree.Coin


class Origin(NamedTuple):
    """Where a use of a channel is written, and its kind."""

    line: str  # With the file's name, if it is an included one
    kind: str


def is_noise(statement: tree.Statement) -> TypeGuard[Site]:
    return isinstance(statement, tree.Noise) or (isinstance(statement, tree.Coin) and statement.misreads)


def origin_of(site: Site, program: tree.Program) -> Origin:
    """Stim's reader writes the wrong result of an `MR` as an error just before it."""
    span, kind = site.span, READOUT if isinstance(site, tree.Coin) else site.channel.name
    if kind == "X_ERROR" and program.source.language == "stim" and _NOISY_MR.match(span.source_line):
        kind = READOUT
    return Origin(str(span.line) if span.name == program.source.name else f"{span.name}:{span.line}", kind)


@dataclass(frozen=True)
class Scaled(TreePass):
    """Each chance of an error, or rate of damping, is multiplied by `SCALE`, which lies in [0, 1].

    Any other channel then acts with that chance. The pass defines what is asked, so it carries nothing back.
    """

    name = "scaled"
    only: tuple[str, ...] = ()  # An `Origin`; by default all noise is scaled.

    @property
    def details(self) -> dict[str, str]:
        """For a result, since the scale is part of its claim."""
        return {"scaled": f"{f'the noise {self.only!a}' if self.only else 'all noise'}, by `{SCALE}`"}

    def program(self, program: tree.Program) -> tree.Program:
        if any(SCALE in names for names in (program.parameters, program.fixed, program.variables)):
            raise TooLarge(f"the name `{SCALE}` is needed for the scale of the noise", hint="rename it")
        channel = cache(_channel)

        def scaled(own: tree.Statement) -> tree.Block:
            if not is_noise(own) or self.only not in ((), origin_of(own, program)):
                return (own,)
            if isinstance(own, tree.Coin):
                return (replace(own, probability=_scaled(own.probability)),)
            return (replace(own, channel=channel(own.channel)),)

        parameters = {**program.parameters, SCALE: tree.Range(Fraction(0), Fraction(1))}
        return replace(program, body=effects.rewritten(program.body, scaled), parameters=parameters)


def _scaled(chance: f.Formula) -> f.Formula:
    return f.Product((f.Parameter(SCALE), chance))


def _channel(channel: tree.Channel) -> tree.Channel:
    if isinstance(channel, tree.PauliChannel):
        return replace(channel, errors=tuple((string, _scaled(chance)) for string, chance in channel.errors))
    if (named := CHANNELS.get(channel.name)) and len(channel.operators) == 2:
        rates = named.arguments(channel)
        if getattr(named.at(rates, channel.span), "operators", None) == channel.operators:
            return named.at([*map(_scaled, rates)], channel.span)
    size = range(len(channel.operators[0][1]))
    identity = tuple(tuple(f.ONE if row == column else f.ZERO for column in size) for row in size)
    operators = ((_scaled(weight), rows) for weight, rows in channel.operators)
    return replace(channel, operators=((f.complement(f.Parameter(SCALE)), identity), *operators))
