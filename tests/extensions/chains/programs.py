"""Seeded classical programs with finitely many states."""

from qcompile.answers.questions import question_of
from qcompile.kernel.check.question import Query

NAMES = ["a", "b", "c"]


def parsed(text, **query):
    question = question_of(text, Query(**query))
    return question.program, question.problem.quantity


def random_program(chance):
    """Each loop goes on with a coin, so all runs end. `r` is set by cases, and at times by too few."""

    def number():
        x, y = chance.choices([*NAMES, "r", "1", "2"], weights=[3, 3, 3, 1, 2, 2], k=2)
        return chance.choice(
            [x, f"min({x} + {y}, 3)", f"max({x} - {y}, 0)", f"({x} * {y} + 1) % 3", f"[{x} < {y}]"]
        )

    def block(depth):
        return " ".join(statement(depth) for _ in range(chance.randint(1, 3)))

    def statement(depth):
        name, kind = chance.choice(NAMES), chance.randrange(9 if depth else 7)
        if kind == 7:
            return f"if {number()} <= {number()} {{ {block(depth - 1)} }} else {{ {block(depth - 1)} }}"
        if kind == 8:
            return f"go := true; while go {{ {block(depth - 1)} go := coin(1/3); }}"
        cases = " ".join(
            f"if {name} == {k} {{ r := uniform(0, {k}); }}" for k in range(chance.choice([3, 4, 4]))
        )
        return [
            f"{name} := {number()};",
            f"{name} := uniform(0, 3);",
            f"{name} := uniform(0, {number()});",
            f"x := coin(1/(1 + {number()})); if x {{ {name} := {number()}; }}",
            f"x := coin(2/7); {name} := [x];",
            f"tick {number()};",
            f"{cases} {name} := r;",
        ][kind]

    return f"a := 0; b := 1; c := 2; r := 0; on := true; while on {{ {block(2)} on := coin(); }} {block(1)}"
