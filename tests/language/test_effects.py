"""No statement or gate is passed over in silence."""

import ast
import dataclasses
import re
from pathlib import Path
from typing import get_args

import qcompile
from qcompile.language import tree
from qcompile.language.effects import effects, rewritten

KINDS = {kind.__name__ for kind in get_args(tree.Statement)} | {"Builtin"}
TEXT = """qubit q;
    skip; n := m + 1; q *= H; x := meas q; q := |0>; q *= DEPOLARIZE1(1/10); k := uniform(1, 3); y := coin();
    j := uniform(0, k); choose { skip; } or { n := 0; }
    while x { if y { tick n; } x := false; }"""
# These only ask whether steps have one form, or take apart the wires' own steps.
NOT_ON_STATEMENTS = {"_correction", "pull"}


def test_effects_name_all_that_a_statement_holds():
    programs = (qcompile.load(text)._tree for text in (TEXT, "OPENQASM 3; qubit q; gate g a { h a; } g q;"))
    statements = [own for program in programs for own in tree.statements_of(program.body)]
    assert {type(own) for own in statements} == set(get_args(tree.Statement))
    for own in statements:
        fields = {field.name: getattr(own, field.name) for field in dataclasses.fields(own)}
        found = effects(own)
        assert found.target == fields.get("target")
        read = [fields[name] for name in ("value", "amount", "guard") if name in fields]
        read += (own.law.low, own.law.high) if "law" in fields else ()
        assert list(found.expressions) == read
        blocks = tuple(fields[name] for name in ("then", "otherwise", "body") if name in fields)
        assert found.blocks == fields.get("alternatives", blocks)
        assert found.qubits == ((fields["qubit"],) if "qubit" in fields else fields.get("targets", ()))
        assert all(inner in statements for block in found.blocks for inner in block)


def test_a_rewriting_meets_every_statement():
    body, met = qcompile.load(TEXT)._tree.body, []
    doubled = rewritten(body, lambda own: met.append(own) or (own, own))
    assert len(met) == len(list(tree.statements_of(body))) and len(doubled) == 2 * len(body)


def open_matches(text):
    """The functions with a `match` on statements or gates that does not end in `assert_never`."""
    for function in (node for node in ast.walk(ast.parse(text)) if isinstance(node, ast.FunctionDef)):
        for match in (node for node in ast.walk(function) if isinstance(node, ast.Match)):
            heads = (re.match(r"(?:tree\.)?(\w+)", ast.unparse(case.pattern)) for case in match.cases)
            last = ast.unparse(match.cases[-1])
            if KINDS & {head[1] for head in heads if head} and not re.search("assert_never|effects", last):
                yield function.name


def test_every_match_on_statements_or_gates_is_exhaustive():
    package = Path(qcompile.__file__).parent
    texts = {path: path.read_text(encoding="utf-8") for path in package.rglob("*.py")}
    found = {
        (path.name, name) for path, text in texts.items() if "match " in text for name in open_matches(text)
    }
    assert {name for _, name in found} <= NOT_ON_STATEMENTS, found


def test_an_open_match_is_seen():
    assert list(open_matches("def f(s):\n match s:\n  case tree.Skip(): pass\n  case _: pass")) == ["f"]
