"""Reads a program under --noise, a noise model or --noise-scale."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace

from qcompile.language.limits import Limits
from qcompile.language.tree import Program, Source
from qcompile.readers.noise import Scaling, has_name, names_in_noise, with_noise

Reader = Callable[[Source, set[str], Scaling | None, Limits], Program]  # It ignores the settings in the set.


def read_noisy(source: Source, read: Reader, limits: Limits) -> Program:
    scaling = None if source.noise_scale is None else Scaling(source, limits)
    rules = None if source.has_noise_model else source.noise
    # A setting for a name in the noise options is the reader's only if the program has that name too.
    held = {*([] if rules is None else names_in_noise(rules, limits)), *([scaling.name] if scaling else [])}
    held &= source.settings.keys()
    program = read(source, held, scaling, limits)
    if shared := {name for name in held if has_name(program, name)}:
        program = read(source, held - shared, scaling, limits)
    program = replace(program, source=source)
    if scaling:
        program = scaling.applied(program, limits)
    if source.has_noise_model:
        from qcompile.readers.noise_models import with_model

        return with_model(program, source.noise or "", limits)
    return program if rules is None else with_noise(program, rules, limits)
