"""The named states of one qubit."""

from fractions import Fraction

from qcompile.language.formulas import ONE, ImaginaryUnit, Number, Product, Sqrt, negated
from qcompile.language.query import Amplitudes
from qcompile.language.tree import Builtin

ROOT_HALF = Sqrt(Number(Fraction(1, 2)))
KETS: dict[str, Amplitudes] = {
    "0": ((0, ONE),),
    "1": ((1, ONE),),
    "+": ((0, ROOT_HALF), (1, ROOT_HALF)),
    "-": ((0, ROOT_HALF), (1, negated(ROOT_HALF))),
    "i": ((0, ROOT_HALF), (1, Product((ImaginaryUnit(), ROOT_HALF)))),
    "-i": ((0, ROOT_HALF), (1, Product((Number(Fraction(-1)), ImaginaryUnit(), ROOT_HALF)))),
}
# The gates that make each state from |0>.
PREPARATIONS = {
    "0": (),
    "1": (Builtin.X,),
    "+": (Builtin.H,),
    "-": (Builtin.X, Builtin.H),
    "i": (Builtin.H, Builtin.S),
    "-i": (Builtin.H, Builtin.SDG),
}
