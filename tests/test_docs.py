"""The manual's examples run and print what it shows.

A line `…` stands for any lines, and within a line it stands for any text. A program whose first line is
`# name.qw: …` or `// name.qasm: …` is saved under that name, and so is a Q# program, which its page's Python
compiles. A block of SMT-LIB is an excerpt from a file that its page writes, with other line breaks.
"""

import doctest
import inspect
import re
import shlex
import subprocess
from pathlib import Path

import pytest

import qcompile
import qcompile_backends
from qcompile.cli.main import COMMANDS, main
from qcompile_backends import find_solver

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text(encoding="utf-8"), re.M | re.S)


def options(text):
    return re.findall(r"--[a-z][a-z-]*[a-z](?![\w-])", text)


def pages_with(language):
    return pytest.mark.parametrize("page", [p for p in PAGES if blocks(p, language)], ids=lambda p: p.name)


def is_shown_by(lines, text):
    pattern = ("(?:.*\n)*" if line == "…" else re.escape(line).replace("…", ".*") + "\n" for line in lines)
    return re.fullmatch("".join(pattern), text)


@pytest.fixture(autouse=True)
def in_a_scratch_checkout(tmp_path, monkeypatch):
    (tmp_path / "corpus").symlink_to(ROOT / "corpus")
    (tmp_path / "docs" / "images").mkdir(parents=True)
    monkeypatch.chdir(tmp_path)


@pages_with("console")
def test_commands(page, capsys):
    for program in blocks(page, "qw") + blocks(page, "qasm"):
        if named := re.match(r"(?:#|//) (\w+\.\w+):", program):
            Path(named[1]).write_text(program, encoding="utf-8")
    for program in blocks(page, "qsharp"):
        pytest.importorskip("qdk")
        Path(re.match(r"// (\w+\.qs):", program)[1]).write_text(program, encoding="utf-8")
        exec("".join(blocks(page, "python")), {})
    for example in "".join(blocks(page, "console")).split("$ ")[1:]:
        command, *shown = example.splitlines()
        if by_hand := re.fullmatch(r"z3 (\S+) (>|\| tee) (\S+)", command):
            model = subprocess.check_output([find_solver("z3").command[0], by_hand[1]], text=True)
            Path(by_hand[3]).write_text(model, encoding="utf-8")
            assert by_hand[2] == ">" or is_shown_by(shown, model), model
            continue
        code = main(shlex.split(command)[1:])
        printed = capsys.readouterr()
        assert code == (shown[:1] == ["refuted"]), printed.err
        assert is_shown_by(shown, printed.out), f"{command}\n{printed.out}"
    for excerpt in blocks(page, "smt2"):
        pattern = ".*".join(re.escape(" ".join(piece.split())) for piece in excerpt.split("…"))
        scripts = (" ".join(path.read_text(encoding="utf-8").split()) for path in Path().glob("*.smt2"))
        assert any(re.search(pattern, script) for script in scripts), excerpt


@pages_with("pycon")
def test_python(page):
    examples = doctest.DocTestParser().get_doctest("".join(blocks(page, "pycon")), {}, page.name, None, 0)
    failed, attempted = doctest.DocTestRunner().run(examples)
    assert attempted and not failed


def test_the_first_command_of_the_readme_solves_the_coin_toss(capsys):
    assert main(shlex.split(blocks(PAGES[0], "sh")[0].splitlines()[0], comments=True)[2:]) == 0
    assert capsys.readouterr().out.startswith("2 - <X q>\n")


def test_the_readme_lists_every_page():
    table = PAGES[0].read_text(encoding="utf-8").partition("## Manual")[2]
    assert [page.name for page in PAGES[1:] if f"(docs/{page.name})" not in table] == []


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links(page):
    for target in re.findall(r"\]\((?!https?:)([^)\s]+)\)", re.sub(r"`[^`]*`", "", page.read_text("utf-8"))):
        name, _, anchor = target.partition("#")
        path = page.parent / name if name else page
        assert path.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", path.read_text(encoding="utf-8"), re.M)
            assert anchor in [re.sub(r"[^\w -]", "", title.lower()).replace(" ", "-") for title in headings]


def test_every_keyword_is_on_the_api_page():
    text = (ROOT / "docs" / "api.md").read_text(encoding="utf-8")
    functions = [member for name in qcompile.__all__ if inspect.isfunction(member := getattr(qcompile, name))]
    parameters = (own for function in functions for own in inspect.signature(function).parameters.values())
    assert {
        own.name for own in parameters if own.kind is own.KEYWORD_ONLY and f"`{own.name}`" not in text
    } == set()


def test_the_api_page_names_all_that_is_public():
    text = (ROOT / "docs" / "api.md").read_text(encoding="utf-8")
    assert [name for name in qcompile.__all__ + qcompile_backends.__all__ if f"`{name}`" not in text] == []


@pytest.mark.parametrize("command", COMMANDS)
def test_every_option_is_in_the_manual(command, capsys):
    with pytest.raises(SystemExit):
        main([command, "--help"])
    pages = ["commands.md", *["benchmarking.md"] * (command in ("generate", "bench", "report", "select"))]
    text = "".join((ROOT / "docs" / page).read_text(encoding="utf-8") for page in pages)
    assert set(options(capsys.readouterr().out)) - set(options(text)) == set()
