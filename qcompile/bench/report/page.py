"""The report as one HTML page that loads nothing."""

import base64
import io
import shlex
from collections.abc import Iterator, Sequence
from importlib.resources import files
from pathlib import Path
from typing import Any

from qcompile.bench.report.data import Results
from qcompile.bench.report.instances import NOTICEABLE_SECONDS
from qcompile.bench.report.markup import records, table_of, text
from qcompile.bench.report.plots import MAX_FAMILIES, MAX_SCATTERS, Plot
from qcompile.bench.report.regressions import changes, differences, has_losses
from qcompile.bench.report.runs import all_runs
from qcompile.bench.report.scores import (
    DIVISIONS,
    VIRTUAL_BEST,
    Score,
    divisions,
    model_counts,
    problems,
    ranking,
    shares_sentence,
    spreads,
)
from qcompile.bench.report.tables import Table, score_table

_RANKING = (
    "Fewest wrong answers first, then most solved, then least time on the solved files."
    " PAR-2 is the mean time, with twice the limit for an unsolved file. The virtual best takes the"
    " fastest answer that counts on each file. A file on which solvers with no wrong answer disagree"
    " counts for nobody. An unsupported file counts as unsolved."
)
_DIVISION = "Files solved, with the winner in bold. A dash marks a solver that supports none of the files."
_SPREAD = (
    "Each seed scrambles the files anew, and the rest of this page shows each file's median run. An unstable"
    " file is solved with some seeds only. The last column is the median over the files always solved."
)
_SECTIONS = {
    "cactus": (
        "Cactus plot",
        "Each solver's solved files, fastest first. Lower and further right is better.",
    ),
    "scatter": (
        "Pairwise times",
        "A point for each file that both solvers support. Below the diagonal the solver on the vertical axis"
        f" is faster; beyond a dotted line the file is unsolved. Point at a file for its name, and click"
        f" for its runs. At most {MAX_SCATTERS} pairs are drawn.",
    ),
    "scaling": (
        "Scaling by family",
        "The median over the files of each size. A line joins only files of one encoding, logic and kind of"
        " claim. The dotted line is the time limit, and an unsolved file"
        f" counts as twice that. At most {MAX_FAMILIES} families are drawn.",
    ),
}


def _asset(name: str) -> str:
    return files("qcompile.bench.report").joinpath(name).read_text(encoding="utf-8")


def render(results: Results, plots: Sequence[Plot], folder: Path) -> bytes:
    page = io.BytesIO()
    page.writelines(line.encode() + b"\n" for line in _lines(results, plots, folder))
    return page.getvalue()


def _lines(results: Results, plots: Sequence[Plot], folder: Path) -> Iterator[str]:
    yield '<!doctype html><html lang="en"><head><meta charset="utf-8">'
    yield '<meta name="viewport" content="width=device-width, initial-scale=1">'
    yield '<title>Solver comparison</title><link rel="icon" href="data:,">'
    yield f"<style>{_asset('page.css')}</style>"
    yield "</head><body><h1>Solver comparison</h1>"
    yield from _overview(results)
    yield from _changes(results)
    yield from _rankings(results)
    for kind, (title, explanation) in _SECTIONS.items():
        if images := [_image(plot) for plot in plots if plot.kind == kind]:
            yield f'<h2>{title}</h2><p class="aside">{explanation}</p><div class="plots">'
            yield from [*images, "</div>"]
    yield from all_runs(results, folder)
    yield from _method(results)
    yield f"<script>{_asset('page.js')}</script></body></html>"


def _overview(results: Results) -> Iterator[str]:
    limits = " and ".join(f"{limit:g} s" for limit in sorted({who.timeout for who in results.contestants}))
    yield f"<p>{len(results.instances):,} files, {len(results.contestants)} solvers, {limits}"
    yield f"of {results.clock} time a run. {shares_sentence(results)}</p>"
    if models := model_counts(results):
        yield f"<p>Models: {', '.join(f'{count} {name}' for name, count in models.items())}.</p>"
    for who in results.in_python():
        yield f'<p class="note">The times of {text(who.label)} include starting Python.</p>'
    for note in results.notes:
        yield f'<p class="note">{text(note)}</p>'
    if has_losses(results):
        yield '<p class="note">Some files that the baseline solved are lost.</p>'
    if found := problems(results):
        yield f'<div id="problems"><b>Wrong answers and disagreements: {len(found)}</b><ul>'
        yield from (f"<li>{text(problem)}</li>" for problem in found)
        yield "</ul></div>"
    else:
        yield '<p class="sound">No wrong answer and no disagreement.</p>'


def _rankings(results: Results) -> Iterator[str]:
    yield f'<h2>Ranking</h2><p class="aside">{_RANKING}</p>'
    yield from records("ranking", score_table(results, ranking(results)))
    for by in DIVISIONS:
        yield from _by_division(results, by)
    if spread := spreads(results):
        yield f'<h2>Spread over repeats</h2><p class="aside">{_SPREAD}</p>'
        yield from records("spread", Table.of(spread))


def _by_division(results: Results, by: str) -> Iterator[str]:
    """The files that each solver solves, at a glance, and then each division's whole ranking."""
    groups = divisions(results, by)
    if len(groups) == 1:
        return
    rankings = {name: ranking(results, files) for name, files in groups.items()}
    labels = [*(who.label for who in results.contestants), VIRTUAL_BEST]

    def line(name: str) -> str:
        scores = {score.solver: score for score in rankings[name]}
        cells = "".join(_solved_cell(scores.get(label)) for label in labels)
        return f'<tr><td class="text">{text(name)}</td><td>{len(groups[name])}</td>{cells}</tr>'

    yield f'<h2>By {by}</h2><p class="aside">{_DIVISION}</p>'
    yield from table_of(
        f"by-{by}", [by, "files", *labels], [True, *[False] * (1 + len(labels))], map(line, groups)
    )
    yield f"<details><summary>The ranking in each {by}</summary>"
    for place, (name, scores) in enumerate(rankings.items()):
        yield f"<h3>{text(name)}</h3>"
        yield from records(f"ranking-{by}-{place}", score_table(results, scores))
    yield "</details>"


def _solved_cell(score: Score | None) -> str:
    if score is None:
        return '<td class="unsolved" data-order="-1">–</td>'
    style = "wrong" if score.wrong else "best" * (score.rank == 1 and score.solved > 0)
    return f'<td class="{style}">{score.solved}</td>'


def _changes(results: Results) -> Iterator[str]:
    if changed := changes(results):
        yield '<h2>Changes between runs</h2><p class="aside">Times are over the files solved in both.'
        yield f"A file is slower if it takes {results.slowdown:g} times as long as before, or as"
        yield f'{NOTICEABLE_SECONDS} s if that is more. <a href="#kind">All runs</a> can filter these.</p>'
        yield from records("changes", Table.of(changed))
    if files := differences(results):
        yield "<h3>The files</h3>"
        yield from records("differences", Table.of(files))


def _image(plot: Plot) -> str:
    data = base64.b64encode(plot.images["svg"]).decode()
    image = f'<img alt="{plot.kind} plot {text(plot.caption)}" src="data:image/svg+xml;base64,{data}">'
    return f'<div class="named">{image}{plot.names}</div>' if plot.names else image


def _method(results: Results) -> Iterator[str]:
    if any(source.starts for source in results.sources.values()):
        yield "<h2>Method</h2>"
    for run, source in results.sources.items():
        for start in source.starts:
            title = f"{run} started {start.get('time', '')}".strip()
            yield f"<details{' open' * (start is source.starts[-1])}><summary>{text(title)}</summary><dl>"
            for name, value in start.items():
                if name != "time" and value is not None:
                    yield f"<dt>{text(name.replace('_', ' '))}</dt><dd>"
                    yield from (
                        f"<div>{text(_fact(x))}</div>" for x in (value if type(value) is list else [value])
                    )
                    yield "</dd>"
            yield "</dl></details>"


def _fact(value: Any) -> str:
    match value:
        case {"name": name, "version": version, "command": list(command)}:
            return f"{name} {version}: {shlex.join(map(str, command))}"
        case dict():
            return ", ".join(f"{name} {part}" for name, part in value.items())
    return str(value)
