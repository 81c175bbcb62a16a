"""The named states of one qubit, and kets that spell them."""

from fractions import Fraction

from qcompile.language.formulas import ONE, ImaginaryUnit, Number, Product, Sqrt, negated
from qcompile.language.query import Amplitudes
from qcompile.language.tree import Builtin
from qcompile.readers.qw.nodes import Node
from qcompile.readers.qw.text import Text, counted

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


def ket_letters(text: Text, ket: Node, width: int) -> list[str]:
    """The state of each of `width` qubits. One letter stands for all."""
    written = ket.word[1:-1].strip().replace("−", "-")
    letters = [written.lstrip("+")] if written.endswith("i") else list(written)
    if len(letters) not in (1, width):
        message = f"this ket has {len(letters)} letters, for {counted(width, 'qubit')}"
        raise text.error(ket, message, "give one letter for each qubit, or one for all")
    return letters * width if len(letters) == 1 else letters
