"""Writing a report's files, and summing it up."""

from collections.abc import Iterator
from dataclasses import asdict
from pathlib import Path
from typing import Any

from qcompile.bench.report.data import Results
from qcompile.bench.report.folder import FIGURES, PAGE, publish_files
from qcompile.bench.report.latex import latex
from qcompile.bench.report.regressions import KINDS, changes, differences, has_losses, is_flagged
from qcompile.bench.report.scores import (
    DIVISIONS,
    model_counts,
    problems,
    ranking,
    rankings_by,
    shares,
    shares_sentence,
    spreads,
)
from qcompile.bench.report.tables import Table, results_csv, score_table
from qcompile.display.text import printable

_MAX_PROBLEMS_SHOWN = 20
_LATEX_COLUMNS = ("rank", "solver", "wrong", "solved", "sat", "unsat", "unique")
_UNSOLVED_COLUMNS = ("unknown", "timeout", "memout", "unsupported", "error")
_TEXT_COLUMNS = ("rank", "solver", "version", "wrong", "solved", "checks", *_UNSOLVED_COLUMNS)


def write_report(results: Results, folder: Path, figure_format: str) -> None:
    from qcompile.bench.report.page import render
    from qcompile.bench.report.plots import draw

    overall, columns = ranking(results), (*_LATEX_COLUMNS, *_time_columns(results))
    plots = draw(results, sorted({"svg", figure_format}))
    images = {f"{FIGURES}/{plot.name}.{kind}": image for plot in plots for kind, image in plot.images.items()}
    texts: dict[str, str | bytes] = {
        "results.csv": results_csv(results),
        "ranking.csv": Table.of(overall).csv(),
        "ranking.tex": latex(Table.of(overall).only(*columns)),
        PAGE: render(results, plots, folder),
    }
    for by in DIVISIONS:
        divisions = [*rankings_by(results, by).items(), ("all", overall)]
        if by == "logic" or len(divisions) > 2:
            tables = (latex(Table.of(scores).only(*columns), title=name) for name, scores in divisions)
            texts[f"ranking-by-{by}.tex"] = "".join(tables)
    if changed := differences(results):
        texts["changes.csv"] = Table.of(changed).csv()
    publish_files(folder, {**images, **texts})


def _time_columns(results: Results) -> tuple[str, str]:
    return "cpu" if results.clock == "CPU" else "wall", "par2"


def summary_text(results: Results, folder: Path) -> str:
    parts = [score_table(results, ranking(results)).only(*_TEXT_COLUMNS, *_time_columns(results)).text()]
    parts += [Table.of(records).text() for records in (changes(results), spreads(results)) if records]
    parts += _listed_differences(results)
    remarks = [shares_sentence(results)]
    if models := model_counts(results):
        remarks.append(f"Models: {', '.join(f'{count} {name}' for name, count in models.items())}.")
    remarks += [f"The times of {who.label} include starting Python." for who in results.in_python()]
    parts.append("\n".join(map(printable, remarks)))
    if found := problems(results):
        lines = [printable(problem) for problem in found[:_MAX_PROBLEMS_SHOWN]]
        parts.append("\n".join(lines + [f"and {len(found) - len(lines)} more"] * (len(found) > len(lines))))
    return "\n\n".join([*parts, printable(f"report: {folder / PAGE}")])


def _listed_differences(results: Results) -> Iterator[str]:
    found = differences(results)
    for kind in KINDS:
        if own := [each for each in found if each.change == kind]:
            more = len(own) - _MAX_PROBLEMS_SHOWN
            rest = f"\nand {more} more, in changes.csv" * (more > 0)
            yield Table.of(own[:_MAX_PROBLEMS_SHOWN]).text() + rest


def status_of(results: Results) -> str:
    return "flagged" if is_flagged(results) else "regressed" if has_losses(results) else "ok"


def summary_record(results: Results, folder: Path) -> dict[str, Any]:
    changed = differences(results)
    return {
        "format": 1,
        "status": status_of(results),
        "files": len(results.instances),
        "runs": len(results.runs()),
        "clock": results.clock,
        "shares": shares(results),
        "models": model_counts(results),
        "spread": [asdict(spread) for spread in spreads(results)],
        "ranking": [asdict(score) for score in ranking(results)],
        **{
            f"by_{by}": {name: list(map(asdict, scores)) for name, scores in rankings_by(results, by).items()}
            for by in DIVISIONS
        },
        "changes": [asdict(change) for change in changes(results)],
        **{kind: [asdict(each) for each in changed if each.change == kind] for kind in KINDS},
        "wrong": [
            {"file": row.file, "solver": who.label, "answer": row.answer, "expected": row.expected}
            for who, row in results.wrong()
        ],
        "disagreements": [
            {"file": each.facts.file, "answers": each.disputed_answers()} for each in results.disputed()
        ],
        "warnings": results.notes,
        "report": str(folder / PAGE),
    }
