"""Imports point one way, those inside functions and type-checking blocks included."""

import ast
from graphlib import CycleError, TopologicalSorter
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
ORDER = [
    "language",
    "kernel",
    "symbolic",
    "extensions",
    "upgrade",
    "encode",
    "search",
    "results",
    "answers",
    "api",
    "generate",
    "cli",
]
LEAVES = ["budget", "display", "errors", "extension_table", "files", "packages"]
BACKENDS = "qcompile_backends"


def allowed_layers():
    allowed = {
        "language": set(),
        "extension_table": set(),
        "readers": {"language", "files", "packages"},
        "simulator": {"language"},
        BACKENDS: set(),
    }
    allowed |= {
        "budget": {"language"},
        "display": {"language", "files"},
        "files": {"language"},
        "packages": {"language"},
        "errors": {"language", BACKENDS},
    }
    allowed["bench"] = {"language", *LEAVES, BACKENDS}
    since = {"readers": "kernel", "simulator": "kernel", BACKENDS: "search"}
    since |= {"bench": "generate", "public": "generate"}
    for height, layer in enumerate(ORDER[1:], 1):
        others = (other for other, lowest in since.items() if ORDER.index(lowest) <= height)
        allowed[layer] = {*ORDER[:height], *LEAVES, *others}
    return allowed | {"public": {*ORDER, *LEAVES, "bench"}}


ALLOWED = allowed_layers()


def layer_of(module):
    package, name, *_ = *module.split("."), ""
    if package != "qcompile":
        return BACKENDS if package == BACKENDS else None
    return name if name in ALLOWED else "public"


def imported_layers(text):
    for node in ast.walk(ast.parse(text)):
        if isinstance(node, ast.Import):
            yield from (layer_of(alias.name) for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            assert node.level == 0, "a relative import hides its layer"
            yield from (layer_of(f"{node.module}.{alias.name}") for alias in node.names)


def files_of(layer):
    if layer == BACKENDS:
        return sorted((ROOT / "backends").rglob("*.py"))
    if layer == "public":
        return sorted((ROOT / "qcompile").glob("__*__.py"))
    path = ROOT / "qcompile" / layer
    return sorted(path.rglob("*.py")) or [path.with_suffix(".py")]


@pytest.mark.parametrize("layer", ALLOWED)
def test_a_layer_imports_only_those_below_it(layer):
    assert files_of(layer)
    for path in files_of(layer):
        stray = set(imported_layers(path.read_text(encoding="utf-8"))) - ALLOWED[layer] - {layer, None}
        assert not stray, f"{path.relative_to(ROOT)} imports {sorted(stray)}"


def test_every_file_belongs_to_a_layer():
    assert set((ROOT / "qcompile").rglob("*.py")) <= {path for layer in ALLOWED for path in files_of(layer)}


def test_every_spelling_of_an_import_is_seen():
    text = "import qcompile.cli.main\ndef f():\n from qcompile import search, solve\nimport qcompile_backends"
    assert set(imported_layers(text)) == {"cli", "search", "public", BACKENDS}


def import_graph(texts):
    """Each module's imports, among the modules given. A package's own imports count as those of its users."""
    graph = {}
    for module, text in texts.items():
        names = set()
        for node in ast.walk(ast.parse(text)):
            if isinstance(node, ast.Import):
                names |= {alias.name for alias in node.names}
            elif isinstance(node, ast.ImportFrom):
                inner = [f"{node.module}.{alias.name}" for alias in node.names]
                names |= {name if name in texts else node.module for name in inner}
        graph[module] = (names & texts.keys()) - {module}
    return graph


def test_imports_form_no_circle():
    texts = {}
    for root, package in ((ROOT, "qcompile"), (ROOT / "backends", BACKENDS)):
        for path in (root / package).rglob("*.py"):
            module = ".".join(path.relative_to(root).with_suffix("").parts).removesuffix(".__init__")
            texts[module] = path.read_text(encoding="utf-8")
    assert set(TopologicalSorter(import_graph(texts)).static_order()) == texts.keys()


def test_a_circle_through_a_function_is_seen():
    graph = import_graph({"p.a": "from p import b", "p.b": "def f():\n from p.a import x"})
    with pytest.raises(CycleError):
        TopologicalSorter(graph).prepare()
