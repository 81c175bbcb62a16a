"""Policies worth trying where the states cannot be listed."""

from __future__ import annotations

import itertools
from collections.abc import Iterator

from qcompile.encode.templates import Templates
from qcompile.extensions.choices.choosers import is_choice
from qcompile.extensions.choices.policy import Policy, Row
from qcompile.kernel.algebra.regions import Region
from qcompile.kernel.model.expectation import Expectation, minus, variables
from qcompile.kernel.model.graph import Node
from qcompile.kernel.rules.cuts import Named
from qcompile.kernel.rules.obligations import Obligation, cases
from qcompile.language import tree
from qcompile.language.digits import number_text
from qcompile.language.expressions import Type
from qcompile.language.printing import format_expr
from qcompile.search.samples.points import sample
from qcompile.search.samples.weights import weights_over
from qcompile.symbolic.formulas import region_guard

_MOST_FIXED = 16
_SCALES = (2, 40)


def fixed(program: tree.Program) -> Iterator[Policy]:
    """Those that always do the same at each place of the source."""
    choices = [own for own in tree.statements_of(program.body) if isinstance(own, tree.Choose)]
    places = [(own.span.line, own.span.column) for own in choices]
    counts = {place: len(own.alternatives) for place, own in zip(places, choices, strict=True)}
    alike = (tuple(min(k, count - 1) for count in counts.values()) for k in range(max(counts.values())))
    mixed = itertools.islice(itertools.product(*map(range, counts.values())), _MOST_FIXED)
    for takes in dict.fromkeys((*alike, *mixed)):
        take = dict(zip(counts, takes, strict=True))
        yield Policy(tuple((site, "true", take[place]) for site, place in enumerate(places)))


def greedy(templates: Templates, invariant: Named, *, greatest: bool) -> Policy:
    """On each piece, the alternative that meets a bound for every chooser, or else seems closest to it."""
    model, placed = templates.model, templates.cuts.placed(invariant)
    sites = [label for label in model.flow.loops if is_choice(label)]
    steps = [(set(own), own.model.step(placed, entry=False)) for own in templates.alternatives]
    rows: dict[int, list[Row]] = {site: [] for site in range(len(sites))}

    def loss(gap: Expectation, region: Region) -> tuple[bool, float]:
        points = sample(region, variables(gap), model.domain, _SCALES)
        is_loose = any(cases(Obligation("", "", region, gap), model.domain))
        return is_loose, sum(weights_over(gap, points).values()) * (1 if greatest else -1)

    for cut in (cut for cut in model.cuts if is_choice(cut.label)):
        site, within = sites.index(cut.label), templates.cuts.region(cut)
        gaps = [minus(placed.get(cut, {}), own.get(cut, {})) for cuts, own in steps if cut in cuts]
        for part, _ in model.domain.parts(within, (region for gap in gaps for region, _, _ in gap)):
            losses = [loss(gap, part) for gap in gaps]
            rows[site].append(
                (site, _guard(cut, templates.undecided(cut, part), templates), losses.index(min(losses)))
            )
    for site, own in rows.items():
        if len(takes := {take for _, _, take in own}) < 2:
            own[:] = [(site, "true", min(takes, default=0))]
    return Policy(tuple(row for own in rows.values() for row in sorted(own, key=lambda row: row[2])))


def _guard(cut: Node, region: Region, templates: Templates) -> str:
    domain = templates.model.domain
    words = [
        f"{'' if value else 'not '}{name}"
        if domain.types[name] is Type.BOOL
        else f"{name} == {number_text(value)}"
        for name, value in cut.valuation
    ]
    return " and ".join([*words, *([format_expr(region_guard(region, domain))] if region else ())]) or "true"
