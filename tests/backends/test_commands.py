from hypothesis import given, settings
from hypothesis import strategies as st

from qcompile_backends.commands import commands
from qcompile_backends.script import scan

ATOMS = ["x", "check-sat", "exit", '"(""("', "|)|", "; )\n"]
terms = st.recursive(
    st.sampled_from(ATOMS),
    lambda inner: st.lists(inner, max_size=3).map(lambda parts: f"({' '.join(parts)})"),
)


@settings(derandomize=True, max_examples=60, deadline=None)
@given(
    st.lists(st.tuples(terms, st.integers(0, 20))), st.sampled_from(["", "(assert (", '(echo "', "|", ")"])
)
def test_commands_are_split_at_any_depth_and_nothing_is_lost(nested, tail):
    whole = [f"(assert {'(' * depth}{term}{')' * depth})" for term, depth in nested]
    source = " ; (\n".join(whole) + tail
    found = list(commands(source))
    assert [command.text for command in found[:-1]] == whole
    assert "".join(command.before + command.text for command in found) == source


def test_a_popped_constant_is_not_asked_for():
    source = "(declare-const a Int)(push 1)(declare-const b Int)(pop 1)(check-sat)(declare-const c Int)"
    assert scan(source).constants == ("a",)
    assert scan(f"(set-option :global-declarations true){source}").constants == ("a", "b")
