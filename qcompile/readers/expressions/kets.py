"""The letters of a ket."""

from qcompile.readers.expressions.nodes import Node
from qcompile.readers.expressions.text import Text, counted


def ket_letters(text: Text, ket: Node, width: int) -> list[str]:
    """The state of each of `width` qubits. One letter stands for all."""
    written = ket.word[1:-1].strip().replace("−", "-")
    letters = [written.lstrip("+")] if written.endswith("i") else list(written)
    if len(letters) not in (1, width):
        message = f"this ket has {len(letters)} letters, for {counted(width, 'qubit')}"
        raise text.error(ket, message, "give one letter for each qubit, or one for all")
    return letters * width if len(letters) == 1 else letters
