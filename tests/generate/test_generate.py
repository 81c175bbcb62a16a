import hashlib
import json
import os
import re
import subprocess
from dataclasses import replace
from pathlib import Path
from xml.etree import ElementTree

import cvc5
import pytest

import qcompile
from qcompile.bench.inputs.manifests import Manifests, Origin
from qcompile.bench.journal import locked
from qcompile.cli.main import main
from qcompile.generate import folder
from qcompile.generate.checking import check_own_model
from qcompile.generate.claims import KINDS, Claim, claims_of
from qcompile.generate.drafts import Draft
from qcompile.generate.families.catalog import DEFAULT_FAMILIES, FAMILIES
from qcompile.generate.solutions import Stated
from qcompile.generate.subjects import Asked, family_member, own_programs
from qcompile.generate.twins import Twins
from qcompile.kernel.check.question import Query
from qcompile.search.smt.formulas import Encoding
from qcompile_backends import ask, find_solver
from tests.backends.fakes import QCOMPILE

SMALL = ["--family", "rotation,clifford_t", "--size", "2", "--encoding", "forall,exists"]
TINY = ["--family", "walk", "--size", "1", "--encoding", "exists", "--no-claims"]
COIN = "const N = 1; qubit q; x := true; while x { tick N; q *= H; x := meas q; }"
HEADER = re.compile(
    r"\(set-info :smt-lib-version 2\.6\)\n\(set-logic (\w+)\)\n\(set-info :source \|[^|\\]+\|\)\n"
    r'\(set-info :license "[^"]+"\)\n\(set-info :category "(?:crafted|random|industrial)"\)\n'
    r"\(set-info :status (sat|unsat|unknown)\)\n"
)


@pytest.fixture(autouse=True)
def elsewhere(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture(scope="module")
def sample(tmp_path_factory):
    out = tmp_path_factory.mktemp("sample")
    assert main(["generate", "--out", str(out), "--family", "coin_moments,rotation", "--size", "1,3"]) == 0
    return out


def generate(*words):
    return main(["generate", "--out", "out", *words])


def entries(out=Path("out")):
    return json.loads((out / "manifest.json").read_text())["files"]


def contents(out=Path("out")):
    return {path.relative_to(out).as_posix(): path.read_bytes() for path in out.rglob("*") if path.is_file()}


def assert_manifest_is_true(others=(), out=Path("out")):
    manifest = json.loads((out / "manifest.json").read_text())
    listed = {entry["path"]: entry["sha256"] for entry in manifest["files"] + manifest["extras"]}
    found = {path: hashlib.sha256(content).hexdigest() for path, content in contents(out).items()}
    assert found.keys() - listed.keys() == {"manifest.json", ".lock", *others}
    assert listed.items() <= found.items()


def assert_follows_the_rules(out):
    bodies = set()
    for entry in entries(out):
        text = (out / entry["path"]).read_text()
        header = HEADER.match(text)
        assert header.groups() == (entry["logic"], entry["status"])
        assert re.fullmatch(rf"non-incremental/{header[1]}/\d{{8}}-qcompile/\w+/[\w-]+\.smt2", entry["path"])
        assert text.endswith("\n(check-sat)\n(exit)\n")
        assert text.count("(check-sat") == text.count("(exit)") == text.count("(set-info :status") == 1
        assert ("(forall " in text) == (not header[1].startswith("QF_"))
        assert ("Yices" in text) == (header[1] != "NRA")
        assert assertions(text) not in bodies
        bodies.add(assertions(text))
        solver = cvc5.Solver(cvc5.TermManager())
        solver.setOption("strict-parsing", "true")
        parser = cvc5.InputParser(solver)
        parser.setFileInput(cvc5.InputLanguage.SMT_LIB_2_6, str(out / entry["path"]))
        while (command := parser.nextCommand()).getCommandName() != "check-sat":
            assert "error" not in command.invoke(solver, parser.getSymbolManager())


def assertions(text):
    return tuple(line for line in text.splitlines() if line.startswith(("(assert", "(declare")))


def subject_of(program, free=(), is_lower=False, **query):
    [subject] = own_programs([[Asked(qcompile.load(program), Query(**query), free, (), is_lower)]], [])
    return subject


def claims(program, kinds=KINDS, **query):
    return list(claims_of(subject_of(program, **query))(kinds))


def status_of(program, encoding, degree=None, claim=None, values=None, **query):
    """With no word on whether the claim is true."""
    name, _, plain = encoding.partition("-")
    subject, claim = subject_of(program, **query), Claim("true", claim, values)
    return Draft(subject, claim, Encoding(name, plain=bool(plain)), degree).evidence.status


def z3_says(entry, out=Path("out")):
    text = re.sub(r"\(set-info :status \w+\)", "", (out / entry["path"]).read_text())
    return ask([find_solver("z3", None)], text, timeout=60, model=False).verdict.value


def test_files_follow_the_submission_rules(sample):
    assert_follows_the_rules(sample)
    assert_manifest_is_true(out=sample)
    assert {entry["logic"] for entry in entries(sample)} >= {"NRA", "QF_NRA", "QF_LRA"}
    assert len({(entry["encoding"], entry["claim_kind"]) for entry in entries(sample)}) == 12


def test_bench_and_benchexec_find_the_files(sample):
    first = entries(sample)[0]
    assert Manifests().origin(str(sample / first["path"])) == Origin(
        "coin_moments", 1, "forall", False, "true"
    )
    included = [node.text for node in ElementTree.parse(sample / "benchexec.xml").iterfind("tasks/include")]
    verdicts = {}
    for task in (sample / name for name in included):
        fields = dict(re.findall(r'(\w+): "?([^"\n]+)', task.read_text()))
        assert (task.parent / fields["property_file"]).samefile(sample / "benchexec-tasks/satisfiable.prp")
        verdicts[(task.parent / fields["input_files"]).resolve()] = fields.get("expected_verdict")
    expected = {"sat": "true", "unsat": "false", "unknown": None}
    assert verdicts == {sample / entry["path"]: expected[entry["status"]] for entry in entries(sample)}


def test_the_manifest_says_how_to_emit_each_file(sample):
    for entry in (entry for entry in entries(sample) if entry["family"] == "rotation"):
        again = qcompile.emit(
            sample / entry["program"], encoding=entry["encoding"], degree=entry["degree"], **entry["query"]
        )
        assert assertions(again) == assertions((sample / entry["path"]).read_text())


def test_a_solver_agrees_with_each_quantifier_free_status(sample):
    for entry in (entry for entry in entries(sample) if entry["logic"] != "NRA"):
        assert z3_says(entry, sample) == entry["status"], entry["path"]


@pytest.mark.parametrize("name", sorted(FAMILIES.keys() - DEFAULT_FAMILIES))
def test_each_family_has_an_exact_value_and_a_refuted_claim(name):
    subject = family_member(name, 2 if name in ("rotation", "weak_grover") else 1, 0)
    assert tuple(claim.kind for claim in claims_of(subject)(KINDS)) == KINDS


@pytest.mark.parametrize("name", DEFAULT_FAMILIES)
def test_each_family_of_the_default_set_gives_files_of_known_status(name, monkeypatch):
    monkeypatch.setitem(FAMILIES, name, replace(FAMILIES[name], seeds=2))
    assert generate("--family", name, "--max-size", str(FAMILIES[name].sizes[0])) == 0
    assert_follows_the_rules(Path("out"))
    assert all(entry["status"] != "unknown" and entry["logic"] != "QF_LRA" for entry in entries())


@pytest.mark.parametrize("encoding", ["forall", "exists", "forall-plain", "exists-plain", "paper"])
@pytest.mark.parametrize(("at", "value"), [(None, "2 - <X q>"), ("q=|->", "3")])
def test_only_a_true_claim_gets_a_witness(encoding, at, value):
    assert status_of(COIN, encoding, 2, cost="ticks", at=at, claim=f"<= {value}") == "sat"
    assert status_of(COIN, encoding, 2, cost="ticks", at=at, claim=f"<= {value} - 1/10^12") != "sat"


def test_a_true_claim_outside_the_template_is_not_sat():
    program = "while n > 0 { tick n; n := n - 1; }"
    found = {
        (encoding, degree): status_of(program, encoding, degree, cost="ticks", claim="<= n^2 + n")
        for encoding in ("forall", "exists")
        for degree in (1, 2)
    }
    assert found == {
        ("forall", 1): "unsat",
        ("exists", 1): "unsat",
        ("forall", 2): "sat",
        ("exists", 2): "sat",
    }


@pytest.mark.parametrize(
    ("encoding", "valid"), [("forall", "sat"), ("exists", "sat"), ("paper", "sat"), ("verify", "unsat")]
)
def test_what_holds_only_over_the_integers_does_not_count(encoding, valid):
    assert qcompile.prove("tick n;", cost="ticks", claim="<= n^2").status == "proved"
    assert status_of("tick n;", encoding, cost="ticks", claim="<= n^2") != valid
    assert status_of("tick n;", encoding, cost="ticks", claim="<= n^2 + n") == valid


def test_a_wrong_guess_gives_no_status(monkeypatch):
    monkeypatch.setattr(Stated, "_proposals", lambda *_: [{}])
    assert status_of(COIN, "exists", cost="ticks", claim="<= 3") == "unknown"


RETRY = "param p in [0, 1/2]; x := true; while x { tick 1; x := coin(p); }"
DEADLINE = "ok := false; while n > 0 and not ok { tick 1; n := n - 1; ok := coin(1/3); }"


@pytest.mark.parametrize("encoding", ["forall", "exists", "forall-plain", "verify"])
def test_a_status_holds_for_the_whole_range_of_a_parameter(encoding):
    valid = "unsat" if encoding == "verify" else "sat"
    assert status_of(RETRY, encoding, cost="ticks", claim="<= 2") == valid
    assert status_of(RETRY, encoding, cost="ticks", claim="<= 2 - 1/10^12") != valid


def test_a_threshold_lies_just_either_side_of_the_greatest_value():
    assert [claim.text for claim in claims(RETRY, ("true", "false"), cost="ticks")] == [
        "<= 51/25",
        "<= 49/25",
    ]


def test_what_holds_only_of_true_powers_does_not_count():
    claim = "<= 3 - 3*(2/3)^n"
    assert status_of(DEADLINE, "exists", cost="ticks", claim=claim) == "sat"
    assert status_of("tick n;", "forall", cost="ticks", claim="<= 2^n") == "unknown"


@pytest.mark.parametrize("encoding", ["forall", "exists", "paper"])
def test_a_strict_claim_is_not_met_by_the_value_itself(encoding):
    assert status_of(COIN, encoding, 2, cost="ticks", claim="< 2 - <X q>") != "sat"


@pytest.mark.parametrize("encoding", ["forall", "exists", "forall-plain", "exists-plain"])
def test_claims_from_below(encoding):
    assert status_of(COIN, encoding, cost="ticks", claim=">= 2 - <X q>") == "sat"
    assert status_of(COIN, encoding, cost="ticks", claim=">= 2 - <X q> + 1/10^12") != "sat"
    assert status_of("while true { skip; }", encoding, ast=True) != "sat"


def test_a_true_claim_outside_the_cone_is_not_sat():
    square = "param p in [0, 1]; x := coin(p); y := coin(p); if x != y { tick 1; }"
    found = [
        status_of(square, name, cost="ticks", claim="<= 1/2") for name in ("forall-plain", "exists-plain")
    ]
    assert found == ["sat", "unsat"]


CHOICE = "x := true; while x { tick 1; choose { x := coin(1/2); } or { x := coin(2/3); } }"


@pytest.mark.parametrize("encoding", ["forall", "exists"])
def test_a_status_holds_for_every_chooser(encoding):
    assert status_of(CHOICE, encoding, cost="ticks", claim="<= 3") == "sat"
    assert status_of(CHOICE, encoding, cost="ticks", claim="<= 2") != "sat"


TUNED = """const N = 1; param r in [1/4, 1/2]; param p in [1/2, 1];
x := false; while not x { tick N; x := coin(r*p); }"""


@pytest.mark.parametrize("encoding", ["forall", "exists"])
def test_free_names_need_values_that_meet_the_claim(encoding):
    asked = {"free": ["r,N=1..2"], "cost": "ticks", "claim": "<= 4"}
    found = [
        status_of(TUNED, encoding, values={"r": r, "N": n}, **asked)
        for r, n in (("1/2", "1"), ("49/100", "1"), ("1/2", "2"))
    ]
    assert found == ["sat", "unknown", "unknown"]


@pytest.mark.parametrize(
    ("program", "words", "statuses"),
    [
        (COIN, ["--ast"], ["sat"]),
        (COIN, ["--past"], ["sat"]),
        ("x := coin(); while x { skip; }", ["--ast"], ["unsat"]),
        (COIN, ["--cost", "ticks", "--claim", "> 1/2"], ["sat"]),
        (COIN, ["--cost", "ticks", "--claim", "<= 2"], ["unsat"]),
        (CHOICE, ["--cost", "ticks", "--maximize"], ["sat", "sat", "unsat"]),
        (TUNED, ["--cost", "ticks", "--free", "r"], ["sat", "unsat"]),
        (TUNED, ["--cost", "ticks", "--free", "r", "--claim", "<= 3"], ["unsat"]),
    ],
)
def test_goals_of_ones_own(program, words, statuses):
    Path("own.qw").write_text(program)
    assert generate("own.qw", "--encoding", "exists", *words) == 0
    assert [entry["status"] for entry in entries()] == list(map(z3_says, entries())) == statuses


def test_expect_lines_give_the_questions_and_never_the_statuses(capsys):
    lines = [
        'prove --cost ticks --claim "<= 3" --set N=2 => proved',
        "distribution --post x => exact",
        "prove --ast --solver z3 => refuted",
    ]
    Path("own.qw").write_text("".join(f"# expect: {line}\r\n" for line in lines) + COIN)
    assert generate("own.qw", "--encoding", "exists") == 0
    assert [(e["family"], Path(e["path"]).stem, e["set"], e["status"]) for e in entries()] == [
        ("own", "own-exists-false", {"N": "2"}, "unsat"),
        ("own", "own-q2-exists-true", {}, "sat"),
    ]
    assert "own.qw:2: `distribution` has no formula" in capsys.readouterr().err


@pytest.mark.parametrize("line", ["solve --cost", 'solve --post "x', "solve --post missing => exact 1", ""])
def test_a_bad_expect_line_is_named(line, capsys):
    Path("own.qw").write_text(f"{COIN}\n# expect: {line}\n")
    assert generate("own.qw") == 2
    assert "own.qw:2" in capsys.readouterr().err


def test_adding_keeps_the_set_and_replacing_says_what_it_removes(capsys):
    Path("coin.qw").write_text(COIN)
    words = ["coin.qw", "--encoding", "exists"]
    assert generate(*words, "--cost", "ticks") == 0
    first = entries()
    for _ in range(2):
        assert generate(*words, "--ast", "--add") == 0
        assert entries()[:-1] == first
        assert_manifest_is_true()
    assert Path("out/benchexec.xml").read_text().count("<include>") == 4
    assert "removed" not in capsys.readouterr().out
    assert generate(*TINY) == 0
    assert "removed 4 files of the earlier set" in capsys.readouterr().out


def test_a_rounded_program_gets_no_claim():
    program = "qubit q; x := true; while x { tick 1; q *= RY(0.3); x := meas q; }"
    assert claims(program, cost="ticks") == [Claim(None, None)]


def test_the_default_set_has_one_claim_for_each_formula_and_known_statuses(monkeypatch):
    monkeypatch.setitem(FAMILIES, "noisy_loop", replace(FAMILIES["noisy_loop"], seeds=6))
    assert generate("--family", "noisy_loop", "--max-size", "2", "--encoding", "exists") == 0
    assert_follows_the_rules(Path("out"))
    assert len({entry["seed"] for entry in entries()}) == len(entries()) == 6
    assert all(entry["plain"] and entry["status"] != "unknown" for entry in entries())


def test_near_twins_differ_only_in_numbers_or_in_a_small_part():
    def text(numbers, extra=""):
        return "".join(f"(assert (<= {n}.0 (* (- {n}.5) x{k})))\n" for k, n in enumerate(numbers)) + extra

    twins = Twins()
    assert twins.earlier("first", text(range(40))) is None
    assert twins.earlier("numbers", text(range(100, 140))) == "first"
    assert twins.earlier("one more", text(range(40), "(assert (< y z))")) == "first"
    assert twins.earlier("longer", text(range(50))) is None


def test_bench_checks_a_quantified_model_with_the_checker():
    Path("coin.qw").write_text(COIN)
    assert generate("coin.qw", "--cost", "ticks", "--encoding", "forall") == 0
    entry = next(entry for entry in entries() if entry["claim_kind"] == "tight")
    path = Path("out", entry["path"])
    names = re.findall(r"declare-fun (\S+)", path.read_text())
    zeros = f"sat\n({' '.join(f'({name} 0)' for name in names)})"
    assert main(["bench", str(path), "--out", "results", "--solvers", "z3", "--check-models"]) == 0
    assert (entry["logic"], json.loads(Path("results/results.jsonl").read_text())["model"]) == (
        "NRA",
        "confirmed",
    )
    recipe = Manifests().recipe(str(path))
    assert check_own_model(recipe, path.read_text(), zeros).model == "bad"
    assert (
        check_own_model(
            recipe, path.read_text().replace("(check-sat)", "(assert true)(check-sat)"), zeros
        ).model
        == "unchecked"
    )
    for damage in (
        {"query": {"cost": 7}},
        {"degree": "x"},
        {"encoding": None},
        {"set": None},
        {"precision": 7.0},
    ):
        assert (
            check_own_model(replace(recipe, entry=recipe.entry | damage), path.read_text(), zeros).model
            == "unchecked"
        )


def test_the_seed_alone_decides_the_bytes():
    for hash_seed in "12":
        command = [*QCOMPILE, "generate", "--out", hash_seed, *SMALL]
        subprocess.run(
            command, env=os.environ | {"PYTHONHASHSEED": hash_seed}, check=True, capture_output=True
        )
    assert contents(Path("1")) == contents(Path("2"))
    assert FAMILIES["clifford_t"].member(4, 0).text != FAMILIES["clifford_t"].member(4, 1).text


def test_duplicates_are_left_out():
    assert generate("--family", "rus_chain", "--size", "1", "--encoding", "exists", "--degree", "1,2") == 0
    assert [entry["degree"] for entry in entries()] == [1, 1, 1]


def test_own_programs_with_awkward_names():
    names = ["a/(exit) |é\\.qw", "b/(exit) |é\\.qw"]
    for name, text in zip(names, (COIN, "const N = 1; while true { tick N; }"), strict=True):
        Path(name).parent.mkdir()
        Path(name).write_text(text)
    submission = ["--date", "2030-01-02", "--author", 'x|)\n(exit)"']
    assert generate(*names, "--cost", "ticks", "--at", "", "--set", "N=5", *submission) == 0
    assert_follows_the_rules(Path("out"))
    claims = {(entry["family"], entry["claim_kind"]): entry["query"]["claim"] for entry in entries()}
    assert claims["exit", "tight"] == "<= 10"
    assert [kind for family, kind in claims if family == "exit_2"] == ["false"]
    assert all("/20300102-qcompile/" in entry["path"] and entry["set"] == {"N": "5"} for entry in entries())


def test_an_upper_bound_is_not_called_tight():
    loose = "x := true; while x invariant 3*[x] { tick 1; x := coin(); }"
    assert [claim.kind for claim in claims(loose, cost="ticks")] == ["true", "false"]


def test_a_rerun_replaces_only_its_own_files():
    assert (
        generate(
            "--family", "rotation", "--size", "2", "--encoding", "forall,exists", "--no-claims", "--plain"
        )
        == 0
    )
    stale, edited = (Path("out", entry["path"]) for entry in entries())
    edited.write_text("mine now")
    Path("out/notes.txt").write_text("mine")
    assert generate(*TINY) == 0
    assert_manifest_is_true(others=["notes.txt", edited.relative_to("out").as_posix()])
    assert not stale.parent.exists()


@pytest.mark.parametrize(
    "name", ["manifest.json", "benchexec.xml", "generated-programs/walk-1.qw", "non-incremental"]
)
def test_a_users_file_is_never_overwritten(name, capsys):
    Path("out", name).parent.mkdir(parents=True)
    Path("out", name).write_text("{}")
    assert generate(*TINY) == 2
    assert "is in the way" in capsys.readouterr().err
    assert contents() == {name: b"{}", ".lock": b""}


def test_a_manifest_reaches_nothing_outside_its_folder():
    assert generate(*TINY) == 0
    Path("outside").write_text("")
    manifest = json.loads(Path("out/manifest.json").read_text())
    manifest["extras"].append({"path": "../outside", "sha256": hashlib.sha256().hexdigest()})
    Path("out/manifest.json").write_text(json.dumps(manifest))
    assert generate(*TINY) == 0
    assert Path("outside").exists()


def test_a_crash_leaves_no_false_manifest_and_the_next_run_tidies_up(monkeypatch):
    assert generate(*TINY) == 0
    write = folder.write_atomically
    with monkeypatch.context() as patch, pytest.raises(ZeroDivisionError):
        patch.setattr(
            folder, "write_atomically", lambda p, t: 1 / 0 if p.name == "manifest.json" else write(p, t)
        )
        generate(*TINY, "--size", "2")
    assert not Path("out/manifest.json").exists()
    assert generate(*TINY) == 0
    assert_manifest_is_true()


def test_running_out_of_time_changes_nothing(capsys):
    assert generate(*TINY) == 0
    before = contents()
    assert generate("--family", "walk", "--size", "9", "--timeout", "0.2") == 2
    assert "walk-9 was not finished" in capsys.readouterr().err
    assert contents() == before


def test_two_runs_cannot_share_a_folder(capsys):
    with locked(Path("out")):
        assert generate(*TINY) == 2
    assert "another `qcompile generate`" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["--family", "wlak"], "no family named 'wlak'"),
        (["--family", "ruin", "--max-size", "1"], "no chosen size"),
        (["--cost", "ticks"], "are for your own programs"),
        (["missing.qw", "--cost", "ticks"], "cannot read missing.qw"),
        (["coin.qw"], "give one quantity"),
        (["coin.qw", "--cost", "ticks", "--size", "2"], "are for the families"),
    ],
)
def test_bad_input(words, message, capsys):
    Path("coin.qw").write_text(COIN)
    assert generate(*words) == 2
    assert message in capsys.readouterr().err
    assert not Path("out").exists()
