"""An SMT-LIB script under construction: pysmt terms, exact constants, and safe names."""

from __future__ import annotations

import math
import re
from collections import Counter
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import lru_cache

from flint import fmpq, fmpq_poly
from pysmt.fnode import FNode, FNodeContent
from pysmt.formula import FormulaManager
from pysmt.operators import TIMES
from pysmt.typing import REAL

from qcompile.encode.printer import comment, term_text
from qcompile.kernel.algebra.coordinates import coordinates, generators
from qcompile.kernel.algebra.numbers import ONE, ZERO, CosineField, Radical, Real, fraction, surd
from qcompile.kernel.algebra.polynomials import Polynomial

Products = Sequence[tuple[Real, Sequence[FNode]]]  # A sum of terms, each a coefficient and its factors


class _Node(FNode):  # type: ignore[misc]
    """Hashed by identity, which is several times quicker. So no output may follow the order of a set."""

    __slots__ = ()
    __hash__ = object.__hash__


class _Manager(FormulaManager):  # type: ignore[misc]
    """Stands apart from pysmt's global environment, which only grows. Our terms are well sorted."""

    def create_node(self, node_type: int, args: tuple[FNode, ...], payload: object = None) -> FNode:
        content = FNodeContent(node_type, args, payload)
        if (node := self.formulae.get(content)) is None:
            node = self.formulae[content] = _Node(content, len(self.formulae))
        return node


@dataclass(slots=True)
class Hints:
    """What helps the loop over instances. The text of a script does not depend on it."""

    tight: set[FNode] = field(default_factory=set)  # Assertions that the least solution makes equations
    entries: dict[FNode, tuple[int, int, bool]] = field(
        default_factory=dict
    )  # Of rho: row, column, imaginary
    semidefinite: set[FNode] = field(default_factory=set)  # The premises that rho is
    nonlinear: set[str] = field(default_factory=set)  # Unknowns that multiply several entries


@lru_cache(maxsize=4096)
def _safe(word: str) -> str:
    return re.sub(r"\W+", "_", word, flags=re.ASCII).strip("_")[:60]


class Script:
    def __init__(self, notes: Iterable[str] = ()) -> None:
        self.terms = _Manager()
        self.notes = list(notes)
        self.hints = Hints()
        self.nonlinear = False
        self.quantified = False
        self._constants: dict[FNode, None] = {}
        self._assertions: list[tuple[str, FNode]] = []
        self._repeated: list[FNode] = []
        self._uses: Counter[str] = Counter()
        self._numbers: dict[Real | str, FNode] = {}
        self._generators: dict[Radical | CosineField, FNode] = {}

    @property
    def logic(self) -> str:
        """The least logic that fits."""
        return f"{'' if self.quantified else 'QF_'}{'NRA' if self.nonlinear else 'LRA'}"

    @property
    def assertions(self) -> Sequence[tuple[str, FNode]]:
        """Each with its comment."""
        return self._assertions

    @property
    def names(self) -> list[str]:
        return [symbol.symbol_name() for symbol in self._constants]

    @property
    def irrationals(self) -> dict[str, Real]:
        """The constants that stand for one number each."""
        return {
            symbol.symbol_name(): surd(number, ZERO, ONE)
            if isinstance(number, Radical)
            else number.element(fmpq_poly([0, 1]))
            for number, symbol in self._generators.items()
        }

    def symbol(self, prefix: str, *words: str) -> FNode:
        """A fresh variable. The prefix keeps users' names apart from those that solvers reserve."""
        name = ".".join([prefix, *map(_safe, words)])
        self._uses[name] += 1
        return self.terms.Symbol(name if self._uses[name] == 1 else f"{name}!{self._uses[name]}", REAL)

    def declare(self, symbol: FNode) -> FNode:
        self._constants[symbol] = None
        return symbol

    def constant(self, name: str) -> FNode:
        """The constant with a name that another script made."""
        return self.declare(self.terms.Symbol(name, REAL))

    def require(self, formula: FNode, reason: str = "") -> None:
        self._assertions.append((reason, formula))

    def repeated(self, formula: FNode) -> FNode:
        """Marks a formula that many assertions hold, so that its text is made only once."""
        self._repeated.append(formula)
        return formula

    def for_all(self, variables: Iterable[FNode], formula: FNode) -> FNode:
        bound = list(variables)
        self.quantified |= bool(bound)
        return self.terms.ForAll(bound, formula)

    def number(self, value: Real) -> FNode:
        key = str(value) if isinstance(value, fmpq) else value  # Hashing an fmpq is several times slower.
        if key not in self._numbers:
            self._numbers[key] = (
                self.terms.Real(fraction(value)) if isinstance(value, fmpq) else self._irrational(value)
            )
        return self._numbers[key]

    def sum(self, terms: Iterable[FNode]) -> FNode:
        return self.terms.Plus(list(terms) or [self.number(ZERO)])

    def product(self, coefficient: Real, factors: Iterable[FNode]) -> FNode:
        listed = tuple(factors)
        self.nonlinear |= len(listed) > 1
        if not listed or coefficient != ONE:
            listed = (self.number(coefficient), *listed)
        return listed[0] if len(listed) == 1 else self.terms.create_node(TIMES, listed)

    def polynomial(self, polynomial: Polynomial, variable: Callable[[str], FNode]) -> FNode:
        return self.sum(self.product(c, map(variable, m)) for m, c in sorted(polynomial.terms.items()))

    def non_negative(self, term: FNode) -> FNode:
        return self.terms.LE(self.number(ZERO), term)

    def positive(self, term: FNode) -> FNode:
        return self.terms.LT(self.number(ZERO), term)

    def zero(self, term: FNode) -> FNode:
        return self.terms.Equals(term, self.number(ZERO))

    def multiple(self, products: Products) -> FNode:
        """A positive multiple of a sum, with whole coefficients: linear logics have no `(/ 1.0 3.0)`."""
        scale = math.lcm(*{int(c.q) for c, _ in products if isinstance(c, fmpq)})
        return self.sum([self.product(c * scale if scale > 1 else c, factors) for c, factors in products])

    def balanced(self, products: Products) -> FNode:
        """That some products add up to 0."""
        return self.zero(self.multiple(products))

    def _irrational(self, value: Real) -> FNode:
        base, _ = generators([value])
        return self.sum(
            self.product(
                c, [*([self._cosine(base)] * power if base and power else []), *map(self._root, roots)]
            )
            for (power, roots), c in coordinates(value).items()
        )

    def _root(self, root: Radical) -> FNode:
        if root not in self._generators:
            radicand = self.number(root.radicand)
            small = isinstance(root.radicand, fmpq) and root.radicand < 10**6
            symbol = self._generators[root] = self.declare(self.symbol("root", *[str(root.radicand)] * small))
            square = self.terms.Equals(self.product(ONE, [symbol, symbol]), radicand)
            self.require(self.terms.And(self.positive(symbol), square), "a square root")
        return self._generators[root]

    def _cosine(self, base: CosineField) -> FNode:
        if base not in self._generators:
            symbol = self._generators[base] = self.declare(self.symbol("twice_cos", str(base.order)))
            # The two largest roots are more than 1 / order² apart.
            scale = 4 * base.order**2
            _, high = base.generator_within(scale.bit_length())
            above = self.terms.LT(self.number(fmpq((high * scale).floor() - 2, scale)), symbol)
            powers = [self.product(c, [symbol] * k) for k, c in enumerate(base.modulus.coeffs()) if c]
            self.require(self.terms.And(self.zero(self.sum(powers)), above), f"2 cos(pi/{base.order})")
        return self._generators[base]

    def text(self, info: Mapping[str, str] | None = None, *, get_model: bool = False) -> str:
        """`info` maps keywords to attribute values, already in SMT-LIB's syntax."""
        options = ["(set-option :produce-models true)"] * get_model
        lines = ["(set-info :smt-lib-version 2.6)", *options, f"(set-logic {self.logic})"]
        lines += (f"(set-info :{keyword} {value})" for keyword, value in (info or {}).items())
        lines += map(comment, self.notes)
        lines += (f"(declare-fun {name} () Real)" for name in self.names)
        leaves: dict[FNode, str] = {}
        for formula in self._repeated:
            leaves[formula] = term_text(formula, leaves)
        for reason, formula in self._assertions:
            lines += [comment(reason)] if reason else []
            lines.append(f"(assert {term_text(formula, leaves)})")
        return "\n".join([*lines, "(check-sat)", *["(get-model)"] * get_model, "(exit)", ""])
