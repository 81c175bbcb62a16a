"""pysmt terms as strict SMT-LIB 2.6. pysmt's own printers write `(/ 1 3)` and use its global state."""

from __future__ import annotations

from pysmt import operators
from pysmt.fnode import FNode

from qcompile.budget import checkpoint
from qcompile.language.digits import number_text

_OPERATORS = {
    operators.PLUS: "+",
    operators.MINUS: "-",
    operators.TIMES: "*",
    operators.LE: "<=",
    operators.LT: "<",
    operators.EQUALS: "=",
    operators.AND: "and",
    operators.OR: "or",
    operators.NOT: "not",
    operators.IMPLIES: "=>",
}
_WORTH_NAMING = 40  # A repeated term of this many characters gets a `let`.


def comment(text: str) -> str:
    """One line of ASCII, whatever the text holds."""
    return "; " + text.encode("unicode_escape").decode()[:400]


def term_text(term: FNode, leaves: dict[FNode, str]) -> str:
    """A quantifier may occur only at the top. `leaves` remembers constants from call to call."""
    if term.node_type() == operators.FORALL:
        variables = " ".join(f"({variable.symbol_name()} Real)" for variable in term.quantifier_vars())
        return f"(forall ({variables}) {term_text(term.arg(0), leaves)})"
    checkpoint()
    uses = _uses(term, leaves)
    texts: dict[FNode, str] = {}
    bindings: list[str] = []
    # pysmt numbers a node after its children.
    for node in sorted(uses, key=FNode.node_id):
        arguments = " ".join([leaves.get(child) or texts[child] for child in node.args()])
        text = f"({_OPERATORS[node.node_type()]} {arguments})"
        if uses[node] > 1 and len(text) > _WORTH_NAMING:
            bindings.append(f"(let ((t{len(bindings)} {text})) ")
            text = f"t{len(bindings) - 1}"
        texts[node] = text
    return "".join(bindings) + (leaves.get(term) or texts[term]) + ")" * len(bindings)


def _uses(term: FNode, leaves: dict[FNode, str]) -> dict[FNode, int]:
    uses: dict[FNode, int] = {}
    pending = [term]
    while pending:
        node = pending.pop()
        if node in leaves:
            continue
        if node in uses:
            uses[node] += 1
        elif children := node.args():
            uses[node] = 1
            pending += children
        else:
            leaves[node] = _leaf(node)
    return uses


def _leaf(node: FNode) -> str:
    if node.is_symbol():
        return str(node.symbol_name())
    value = node.constant_value()
    if node.is_bool_constant():
        return str(value).lower()
    numerator = f"{number_text(abs(int(value.numerator)))}.0"
    signed = f"(- {numerator})" if value < 0 else numerator
    return signed if value.denominator == 1 else f"(/ {signed} {number_text(int(value.denominator))}.0)"
