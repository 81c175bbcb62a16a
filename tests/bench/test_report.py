import csv
import html
import json
import os
import re
import shutil
import subprocess
from dataclasses import astuple, replace

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from qcompile.bench.models.findings import BY_CHECKER
from qcompile.bench.report.data import load
from qcompile.bench.report.latex import latex
from qcompile.bench.report.page import render
from qcompile.bench.report.plots import _families, _scaling, draw
from qcompile.bench.report.scores import problems, ranking, shares, spreads
from qcompile.bench.report.tables import Table, results_csv
from qcompile.bench.results import Row
from qcompile.cli.main import main
from qcompile.language.diagnostics import InputError

HOSTILE = '=1+<img src=x onerror="document.title=1"></script>$^_%\udcff'


def row(file, solver, answer, wall, expected="sat", **more):
    return Row(file, solver, "1.0", expected, answer, wall, wall, 1.0, 10.0, sha256=file, **more)


ROWS = [
    row("a", "fast", "sat", 1.0, family=HOSTILE, size=1, logic="QF_LRA", output="outputs/a #?.txt"),
    row("a", "steady", "sat", 2.0, family=HOSTILE, size=1, logic="QF_LRA", output="outputs/../../a"),
    row("a", "_liar", "sat", 0.5, family=HOSTILE, size=1, logic="QF_LRA"),
    row("b", "fast", "timeout", 10.0, family=HOSTILE, size=2, logic="QF_LRA"),
    row("b", "steady", "sat", 9.0, family=HOSTILE, size=2, logic="QF_LRA"),
    row("b", "_liar", "sat", 0.5, family=HOSTILE, size=2, logic="QF_LRA"),
    row(HOSTILE, "fast", "error", 0.1, logic=HOSTILE, detail=HOSTILE),
    row(HOSTILE, "steady", "unsupported", 0.0, logic=HOSTILE),
    row(HOSTILE, "_liar", "unsat", 0.1, logic=HOSTILE),
]


def saved(folder, rows):
    folder.mkdir(exist_ok=True)
    (folder / "results.jsonl").write_bytes(b"".join(each.line() for each in rows))
    return folder


def scores_of(folder):
    results = load([folder])
    return [(s.rank, s.solver, s.wrong, s.solved, s.par2) for s in ranking(results)]


@pytest.fixture(scope="module")
def report(tmp_path_factory):
    folder = saved(tmp_path_factory.mktemp("report") / "results", ROWS)
    (folder / "outputs").mkdir()
    for path in (folder.parent / "a", folder / "outputs/a #?.txt"):
        path.touch()
    assert main(["report", str(folder), "--figures", "pdf"]) == 1
    return folder


def test_ranking_is_by_errors_then_solved_then_time(tmp_path):
    slower = [row("a", "slow", "sat", 4.0), row("a", "tied", "sat", 4.0)]
    assert scores_of(saved(tmp_path, ROWS + slower)) == [
        (1, "steady", 0, 2, round((2 + 9 + 20) / 3, 4)),
        (2, "fast", 0, 1, round((1 + 20 + 20) / 3, 4)),
        (3, "slow", 0, 1, round((4 + 20 + 20) / 3, 4)),
        (3, "tied", 0, 1, round((4 + 20 + 20) / 3, 4)),
        (5, "_liar", 1, 2, 7.0),
        (None, "virtual best", 0, 2, 7.0),
    ]


def test_a_disagreement_is_flagged_and_scores_for_nobody(tmp_path, capsys):
    saved(tmp_path, [row("a", "p", "sat", 1.0, "unknown"), row("a", "q", "unsat", 1.0, "unknown")])
    assert main(["report", str(tmp_path), "--json"]) == 1
    summary = json.loads(capsys.readouterr().out)
    assert summary["disagreements"] == [{"file": "a", "answers": {"p": "sat", "q": "unsat"}}]
    assert [score["solved"] for score in summary["ranking"]] == [0, 0, 0]


def test_two_runs_are_compared_on_their_common_files(tmp_path, capsys):
    old = [row("a", "s", "sat", 4.0), row("b", "s", "timeout", 10.0), row("c", "s", "sat", 1.0)]
    new = [
        replace(old[0], file="moved/a", wall=1.0),
        row("b", "s", "sat", 3.0),
        replace(old[2], sha256="edit"),
    ]
    folders = [str(saved(tmp_path / "old", old)), str(saved(tmp_path / "new", new))]
    assert main(["report", *folders, "--out", str(tmp_path / "both"), "--json"]) == 0
    summary = json.loads(capsys.readouterr().out)
    assert [score["solver"] for score in summary["ranking"]] == ["s (new)", "s (old)", "virtual best"]
    [change] = summary["changes"]
    assert [change[key] for key in ("gained", "lost", "wall_before", "wall_after")] == [1, 0, 4, 1]
    assert "left out" in summary["warnings"][0]
    assert (tmp_path / "both/figures/scatter-s-old-vs-s-new.svg").exists()


def compared(tmp_path, capsys, old, new, *more):
    old, new = (str(saved(tmp_path / name, rows)) for name, rows in (("old", old), ("new", new)))
    code = main(["report", new, "--baseline", old, "--out", str(tmp_path / "both"), "--json", *more])
    return code, json.loads(capsys.readouterr().out or "null")


@pytest.fixture
def undrawn(monkeypatch):
    monkeypatch.setattr("qcompile.bench.report.plots.draw", lambda *_: [])


def test_a_baseline_lists_the_files_lost_gained_and_slower(tmp_path, capsys, undrawn):
    times = {"lost": (1, None), "gained": (None, 1), "slower": (1, 3), "same": (1, 2.9), "noise": (0.01, 0.2)}
    old, new = (
        [
            row(file, "s", "sat" if pair[k] else "timeout", float(pair[k] or 10))
            for file, pair in times.items()
        ]
        for k in (0, 1)
    )
    code, summary = compared(tmp_path, capsys, old, new)
    assert (code, summary["status"]) == (1, "regressed")
    page = (tmp_path / "both/report.html").read_text()
    for kind in ("lost", "gained", "slower"):
        assert [each["file"] for each in summary[kind]] == [kind]
        assert f'<option value="{kind}">' in page
        assert re.findall(rf'data-kinds="[^"]*{kind}"><td[^>]*>(\w+)', page) == [kind]
    assert "lost,s (new),lost,sat,timeout,1.0," in (tmp_path / "both/changes.csv").read_text()
    code, summary = compared(tmp_path, capsys, old[1:], new[1:], "--factor", "2.5")
    assert (code, [each["file"] for each in summary["slower"]]) == (0, ["same", "slower"])
    assert main(["report", str(tmp_path / "new"), str(tmp_path / "old"), "-o", str(tmp_path / "both")]) == 0


@pytest.mark.parametrize(
    ("expected", "before", "after", "code"),
    [("sat", "unsat", "sat", 0), ("sat", "timeout", "unsat", 1), ("unknown", "sat", "unsat", 1)],
)
def test_only_the_new_runs_faults_fail_a_comparison(tmp_path, capsys, undrawn, expected, before, after, code):
    old, new = ([row("a", "s", answer, 1.0, expected)] for answer in (before, after))
    assert compared(tmp_path, capsys, old, new)[0] == code


def test_a_baseline_is_matched_by_name_unless_it_has_one_solver(tmp_path, capsys, undrawn):
    old, new = [row("a", "v1", "sat", 1.0), row("a", "v0", "sat", 1.0)], [row("a", "v2", "timeout", 10.0)]
    assert compared(tmp_path, capsys, old[:1], new)[0] == 1
    assert compared(tmp_path, capsys, old, new) == (2, None)


def test_a_division_leaves_out_a_solver_that_cannot_enter_it(tmp_path, capsys, undrawn):
    rows = [
        row(logic, solver, answer, 1.0, logic=logic, family="f", encoding="forall", plain=logic == "NRA")
        for logic, answers in (("NRA", ("timeout", "unsupported")), ("QF_NRA", ("timeout", "sat")))
        for solver, answer in zip("pq", answers, strict=True)
    ]
    assert main(["report", str(saved(tmp_path, rows)), "--json"]) == 0
    summary = json.loads(capsys.readouterr().out)
    assert {
        name: "".join(score["solver"] for score in scores[:-1])
        for by in ("by_logic", "by_encoding", "by_family")
        for name, scores in summary[by].items()
    } == {"NRA": "p", "QF_NRA": "qp", "forall, plain": "p", "forall": "qp", "f": "qp"}


def test_the_names_lie_on_the_points_of_a_scatter_plot(tmp_path):
    _, plot = draw(load([saved(tmp_path, [row("a", "p", "sat", 0.01), row("a", "q", "sat", 3.0)])]), ["svg"])
    [named] = re.findall(r'cx="([\d.]+)" cy="([\d.]+)"', plot.names)
    drawn = re.findall(r'<use [^>]* x="([\d.]+)" y="([\d.]+)"', plot.images["svg"].decode())
    assert named in [tuple(f"{float(x):.1f}" for x in point) for point in drawn]


def test_a_scaling_line_joins_only_like_files(tmp_path):
    kinds = {1.0: (False, "true"), 2.0: (False, "false"), 3.0: (True, "true")}
    rows = [
        row(f"{time}{n}", "p", "sat", time, family="f", size=n, encoding="e", plain=plain, claim_kind=kind)
        for time, (plain, kind) in kinds.items()
        for n in (int(time), int(time) + 3)
    ]
    results = load([saved(tmp_path, rows)])
    figure = _scaling(results.contestants, "f", _families(results.instances)["f"], "wall")
    lines = [[list(line.get_ydata()) for line in axes.lines[:-1]] for axes in figure.axes]
    assert lines == [[[1, 1], [2, 2]], [[3, 3]]]


def test_exports_keep_names_as_text(report):
    with (report / "results.csv").open(newline="", encoding="utf-8") as file:
        table = list(csv.DictReader(file))
    assert len(table) == len(ROWS)
    assert not any(cell.startswith("=") for line in table for cell in line.values())
    assert table[0]["file"].startswith("'=1+<img")
    assert r"3 & \_liar & 1 & 2" in (report / "ranking.tex").read_text()
    assert r"\$\textasciicircum{}\_\%" in (report / "ranking-by-logic.tex").read_text()
    assert (report / "figures/cactus.pdf").read_bytes().startswith(b"%PDF")


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs pdflatex on PATH")
def test_the_latex_fits_the_page(report, tmp_path):
    names = [f"{n}-a_solver-with-OPTIONS-Ω-{'long' * 9}" for n in range(60)]
    tables = [
        latex(
            Table(
                ["rank", "solver", "wrong", "solved", "sat", "unsat", "unique", "wall", "par2"],
                [(100, name, 1000, 100_000, 50_000, 50_000, 1000, 9e6, 2400.0) for name in chosen],
            ),
            title="QF_AUFBVFPDTNIRA",
        )
        for chosen in (names, ["MATHSAT5-mcsat"])
    ]
    body = "".join([*tables, *(path.read_text() for path in report.glob("*.tex"))])
    (tmp_path / "paper.tex").write_text(rf"\documentclass{{article}}\begin{{document}}{body}\end{{document}}")
    command = ["pdflatex", "-interaction=nonstopmode", "-no-shell-escape", "paper.tex"]
    made = subprocess.run(
        command, cwd=tmp_path, capture_output=True, text=True, errors="replace", timeout=120
    )
    assert made.returncode == 0 and "Overfull" not in made.stdout, made.stdout


def test_only_sound_solvers_void_a_file_by_disagreeing(tmp_path):
    rows = [
        row("known", name, "sat" if name == "liar" else "unsat", 1.0, "unsat") for name in ("liar", "p", "q")
    ]
    rows += [replace(each, file="open", sha256="open", expected="unknown") for each in rows]
    solved = {name: count for _, name, _, count, _ in scores_of(saved(tmp_path, rows))}
    assert solved == {"p": 2, "q": 2, "liar": 0, "virtual best": 2}


def test_a_confirmed_model_settles_a_disagreement(tmp_path):
    rows = [row("a", "p", "sat", 1.0, "unknown", model="confirmed"), row("a", "q", "unsat", 1.0, "unknown")]
    assert [score[1:4] for score in scores_of(saved(tmp_path, rows))[:2]] == [("p", 0, 1), ("q", 1, 0)]
    rows[0] = replace(rows[0], detail=BY_CHECKER)
    assert [score[1:4] for score in scores_of(saved(tmp_path, rows))[:2]] == [("p", 0, 0), ("q", 0, 0)]


def test_a_cpu_limit_makes_cpu_time_the_score(tmp_path):
    rows = [
        replace(row("a", name, "sat", wall, cpu_limit=2.0), cpu=cpu)
        for name, wall, cpu in (("p", 9.0, 0.5), ("q", 1.0, 1.0))
    ]
    results = load([saved(tmp_path, rows)])
    assert [(score.solver, score.par2) for score in ranking(results)[:2]] == [("p", 0.5), ("q", 1.0)]
    assert results.notes == []


def test_repeats_score_by_their_median_and_show_their_spread(tmp_path):
    times = {"steady": (1.0, 4.0, 2.0), "lucky": (1.0, None, None)}
    rows = [
        row(file, "p", "sat" if time else "timeout", time or 10.0, seed=seed)
        for file in times
        for seed, time in zip((None, 1, 2), times[file], strict=True)
    ]
    assert scores_of(saved(tmp_path, rows))[0] == (1, "p", 0, 1, (2 + 20) / 2)
    [spread] = spreads(load([tmp_path]))
    assert astuple(spread) == ("p", 3, 1, 2, 1, 1.0, 12.0, 4.0)


def test_shares_leave_out_solvers_that_lack_the_logic(tmp_path):
    answers = {"trivial": "unsupported", "separating": "timeout", "slow": "sat"}
    rows = [
        r
        for file, answer in answers.items()
        for r in (row(file, "p", "sat", 0.1), row(file, "q", answer, 0.2))
    ]
    results = load([saved(tmp_path, [*rows, row("hard", "p", "timeout", 10.0)])])
    assert shares(results) == {"trivial": 1, "separating": 1, "unsolved": 1}


def test_no_plot_is_empty(tmp_path):
    rows = [
        row(f"{family}{size}", solver, answer, 1.0, family=family, size=size)
        for family, answer in (("hard", "timeout"), ("foreign", "unsupported"))
        for size in (1, 2)
        for solver in "pq"
    ]
    assert draw(load([saved(tmp_path, rows)]), ["svg"]) == []


def test_the_page_warns_of_what_distorts_times(tmp_path):
    solvers = [{"name": "p", "version": "1", "command": ["/usr/bin/python3.11", "p.py"]}]
    start = {"jobs": 8, "machines": [{"cores": 64, "usable_cores": 2}], "solvers": solvers}
    (tmp_path / "run.json").write_text(json.dumps({"format": 1, "starts": [start]}))
    rows = [replace(row("a", "p", "timeout", 10.0), cpu=2.5), row("a", "q", "sat", 5.0)]
    page = render(load([saved(tmp_path, rows)]), [], tmp_path).decode()
    assert "8 jobs share 2 core(s)" in page
    assert "1 of 2 runs were starved: they had a median 25% of a core" in page
    assert re.findall(r"times of (\w+) include starting Python", page) == ["p"]


PROBE = """<script>addEventListener("load", () => {
  const names = () => [...document.querySelectorAll("#runs tbody tr:not([hidden])")].map(
    (row) => row.cells[0].textContent[0]).join("");
  const sort = () => ([...document.querySelectorAll("#runs th button")].at(-1).click(), names());
  const seen = {up: sort(), down: sort(), title: document.title};
  const filter = document.getElementById("filter");
  filter.value = "timeout";
  filter.dispatchEvent(new Event("input"));
  seen.filtered = names();
  filter.value = "";
  const kind = document.getElementById("kind");
  seen.kinds = [...kind.options].map((option) => {
    kind.value = option.value;
    kind.dispatchEvent(new Event("input"));
    return names();
  });
  seen.links = [...document.querySelectorAll("#runs a")].map(
    (link) => decodeURIComponent(new URL(link.href).pathname));
  seen.named = [...document.querySelectorAll(".named svg")].map((plot) => [...plot.children].map((point) => {
    const row = document.querySelector(point.getAttribute("href"));
    return row.cells[0].textContent === point.textContent && point.textContent[0];
  }).sort().join(""));
  seen.images = [...document.images].map((image) => image.naturalWidth > 0);
  seen.loaded = performance.getEntriesByType("resource").length;
  seen.problems = document.getElementById("problems").textContent;
  document.body.textContent = JSON.stringify(seen);
});</script>"""


@pytest.mark.skipif(not shutil.which("chromium"), reason="needs chromium on PATH")
def test_the_page_in_a_browser(report, tmp_path):
    page = report / "probed.html"
    page.write_bytes((report / "report.html").read_bytes() + PROBE.encode())
    flags = ["--headless", "--disable-gpu", "--disable-quic", "--no-first-run", "--disable-sync"]
    flags += ["--disable-background-networking", "--disable-component-update", "--dump-dom"]
    flags += ["--host-resolver-rules=MAP * ~NOTFOUND"]
    flags += [f"--user-data-dir={tmp_path / 'profile'}", *["--no-sandbox"] * (os.geteuid() == 0)]
    dom = subprocess.run(
        ["chromium", *flags, page.as_uri()], capture_output=True, text=True, timeout=120
    ).stdout
    seen = json.loads(html.unescape(re.search(r"<body>(.*)</body>", dom, re.DOTALL)[1]))
    assert HOSTILE[:-1] in seen.pop("problems")
    assert seen == {
        "up": "ab=",
        "down": "=ba",
        "filtered": "b",
        "kinds": ["=ba", "", "=", "=", "b", "=", ""],
        "links": [str(report.parent / "a"), str(report / "outputs/a #?.txt")],
        "named": ["=ab", "ab", "ab"],
        "title": "Solver comparison",
        "images": [True] * 5,
        "loaded": 0,
    }


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"", "no results"),
        (b"[" * 100_000, "no results"),
        (b"x" * 2_000_000, ":1: this line is over the limit"),
        (ROWS[0].line().replace(b'"format": 2', b'"format": 3'), ":1: only formats 1 and 2"),
        (b'{"format": 3, "answer": "new"}', ":1: only formats 1 and 2"),
        (b"".join(row("a", f"s{n}", "sat", 1.0).line() for n in range(101)), "limited to 100 solvers"),
    ],
    ids=["empty", "deep", "long", "newer", "newer answer", "crowded"],
)
def test_unusable_results(tmp_path, content, message):
    (tmp_path / "results.jsonl").write_bytes(content)
    with pytest.raises(InputError, match=message):
        load([tmp_path])


@pytest.mark.parametrize("extreme", [0.0, 5e-324, 1e15])
def test_extreme_numbers_are_drawn(tmp_path, extreme):
    rows = [
        replace(row(file, solver, answer, extreme, family="f", size=size), timeout=extreme)
        for file, size in (("a", 1), ("b", 10**15))
        for solver, answer in (("p", "sat"), ("q", "timeout"))
    ]
    plots = draw(load([saved(tmp_path, rows)]), ["svg"])
    assert [plot.kind for plot in plots] == ["cactus", "scatter", "scaling"]


@pytest.mark.parametrize("depth", [2, 900, 100_000])
def test_results_stand_without_a_usable_description(tmp_path, depth):
    start = f'{{"machines": {"[" * depth}{"]" * depth}}}'
    (tmp_path / "run.json").write_text(f'{{"format": 1, "starts": [{start}, 7]}}')
    assert (b"<h2>Method" in render(load([saved(tmp_path, ROWS)]), [], tmp_path)) == (depth == 2)


def test_results_saved_by_a_windows_editor(tmp_path):
    clean = scores_of(saved(tmp_path, ROWS))
    path = tmp_path / "results.jsonl"
    path.write_text(path.read_text() + "\n", encoding="utf-8-sig", newline="\r\n")
    assert scores_of(tmp_path) == clean


RECORD = json.loads(ROWS[0].line())
junk = (
    st.none() | st.booleans() | st.integers() | st.floats() | st.text() | st.lists(st.integers(), max_size=1)
)


@settings(derandomize=True, max_examples=100, deadline=None)
@given(st.dictionaries(st.sampled_from(sorted(RECORD.keys() - {"format"})), junk, min_size=1, max_size=2))
def test_a_damaged_row_is_read_or_skipped_with_a_note(tmp_path_factory, damage):
    folder = tmp_path_factory.getbasetemp()
    (folder / "results.jsonl").write_bytes(ROWS[1].line() + json.dumps(RECORD | damage).encode())
    results = load([folder])
    rows = len(results_csv(results).splitlines()) - 1
    assert rows == 2 or "results.jsonl:2: skipped 1" in results.notes[0]
    assert problems(results) == []
    assert render(results, [], folder).endswith(b"</html>\n")
