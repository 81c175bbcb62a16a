"""Takes apart a module as LLVM prints it. pyqir's objects lack places, indices and aggregate constants."""

from __future__ import annotations

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

from qcompile.language.diagnostics import InputError, Span
from qcompile.readers.builder.values import BIT, Kind, Scalar
from qcompile.readers.expressions.text import Text, limit_error

POINTER, DOUBLE = Scalar(Kind.UINT), Scalar(Kind.FLOAT)
CASTS = frozenset({"zext", "sext", "trunc", "inttoptr", "bitcast", "sitofp", "uitofp", "fptosi", "fptoui"})
ARITHMETIC = frozenset(
    {"add", "sub", "mul", "sdiv", "srem", "udiv", "urem", "and", "or", "xor", "shl", "lshr", "ashr"}
    | {"fadd", "fsub", "fmul", "fdiv", "icmp", "fcmp"}
)
_LISTS = {"load", "store", "br", "ret", "select", "getelementptr", "alloca", "fneg", "freeze", "unreachable"}
_NAME = r'(?:[-\w$.]+|"[^"]*")'
_TOKEN = re.compile(rf'c?"[^"]*"|[%@!#]{_NAME}|[-+\w$.]+|;.*|\S')
_TYPE = re.compile(r"i\d+|ptr|double|void|label|b?float|half|\w*fp\d+|metadata|[%\[{<].*")
_CONSTANT = re.compile(r'true|false|null|undef|poison|zeroinitializer|-?\d.*|c".*|[%@].+')
_CLOSING = {"[": "]", "{": "}", "(": ")"}
_WIDEST = 128


class Type(NamedTuple):
    """An array or a structure is held as its scalars, in order. `void` has none."""

    scalars: tuple[Scalar, ...]
    parts: tuple[Type, ...] = ()

    def offset(self, index: int) -> int:
        return sum(len(part.scalars) for part in self.parts[:index])


VOID = Type(())


class Operand(NamedTuple):
    """A name or a literal; or "[" for an aggregate, or the opcode of a constant expression."""

    type: Type
    word: str
    parts: tuple[Operand, ...] = ()


@dataclass(frozen=True, eq=False)
class Instruction:
    """`word` is a callee or a predicate. A type that stands alone, as in `alloca i1`, is an empty operand."""

    name: str
    opcode: str
    type: Type
    operands: tuple[Operand, ...]
    span: Span
    word: str = ""
    labels: tuple[str, ...] = ()


@dataclass(eq=False)
class Function:
    """Its lines are taken apart only if it is called."""

    name: str
    header: str
    span: Span
    attributes: str = ""
    lines: list[tuple[str, Span]] = field(default_factory=list)


def unsupported(what: str, span: Span | None = None) -> InputError:
    return InputError(f"{what} is not supported", span, "docs/qir.md lists what a program may hold")


class Module:
    def __init__(self, printed: str, source: Text) -> None:
        self.limits = source.limits
        self.functions: dict[str, Function] = {}
        self.globals = dict(re.findall(rf"^(@{_NAME}) = (.*)", printed, re.M))
        self.types = dict(re.findall(rf"^(%{_NAME}) = type (.*)", printed, re.M))
        groups = dict(re.findall(r"^attributes (#\d+) = (.*)", printed, re.M))
        places = _Places(source)
        for header, name, body in re.findall(rf"^(define [^@]*(@{_NAME}).*)\n((?:.*\n)*?)}}", printed, re.M):
            attributes = " ".join(groups.get(group, "") for group in re.findall(r"#\d+", header))
            function = self.functions[name] = Function(name, header, places.function(name), attributes)
            joined = re.sub(r"\n    (?=i\d)|\n  (?=\])", " ", body)  # The cases of a `switch`
            function.lines = [(line, places.of(line)) for line in joined.split("\n") if line]

    def is_constant(self, name: str) -> bool:
        return "constant" in self.globals.get(name, "").partition('"')[0].split()

    def initializer(self, name: str) -> Operand:
        line = _Line(self, self.globals.get(name, ""))
        if "external" in line.tokens or not line.tokens:
            raise unsupported(f"`{name}`, which has no value in this file,")
        return line.operand()

    def parameters(self, function: Function) -> tuple[Type, list[Operand]]:
        """With the type that it returns."""
        line = _Line(self, function.header)
        result = line.type()
        line.skip_to("(")
        return result, list(line.operands(")"))

    def blocks(self, function: Function) -> dict[str, list[Instruction]]:
        # An entry block with no label takes the number after those of the parameters.
        label = f"%{sum(own.word[1:].isdigit() for own in self.parameters(function)[1])}"
        blocks: dict[str, list[Instruction]] = {}
        for text, span in function.lines:
            if labelled := re.match(rf"({_NAME}):", text):
                label = f"%{labelled[1]}"
            elif not text.lstrip().startswith(("#dbg", ";")):
                blocks.setdefault(label, []).append(_Line(self, text, span).instruction(span))
        return blocks


class _Places:
    """Finds each printed instruction in the user's text, which has them in the same order."""

    def __init__(self, source: Text) -> None:
        self.source, self.at = source, 0
        self.code = re.sub(r'("[^"]*")|;.*', lambda found: found[1] or " " * len(found[0]), source.content)
        self.starts = {own[1]: own.span(1) for own in re.finditer(rf"\bdefine\s[^@]*(@{_NAME})", self.code)}
        self.patterns: dict[str, re.Pattern[str]] = {}

    def function(self, name: str) -> Span:
        start, self.at = self.starts.get(name, (0, 0))
        return self.source.span_at(start, self.at)

    def of(self, line: str) -> Span:
        own = re.match(rf"\s+(?:%{_NAME} = )?(?:\w*tail )?(?:call [^@]*(@{_NAME})|([a-z]+))", line)
        if own and (word := own[1] or own[2]) not in self.patterns:
            after = r"(?=\s*\()" if own[1] else r"(?![\w.:]|\s*(?:inbounds\s*)?\()"
            self.patterns[word] = re.compile(rf'(?<![-\w%@.$!"]){re.escape(word)}{after}')
        found = self.patterns[word].search(self.code, self.at) if own else None
        start, self.at = found.span() if found else (self.at, self.at)
        return self.source.span_at(start, self.at)


class _Line:
    """LLVM has verified it. Flags and attributes only promise things, so they are passed over."""

    def __init__(self, module: Module, text: str, span: Span | None = None) -> None:
        self.module, self.span = module, span
        code = re.sub(r"(?:, (?:align \d+|!\S+ !\d+))+$", "", text)
        self.tokens = [token for token in _TOKEN.findall(code) if token[0] != ";"][::-1]

    def next(self) -> str:
        if not self.tokens:
            raise unsupported("this form of instruction", self.span)
        return str(self.tokens.pop())

    def accept(self, token: str) -> bool:
        return self.tokens[-1:] == [token] and bool(self.next())

    def skip_to(self, token: str) -> None:
        while (found := self.next()) != token:
            if found == "(":
                self.skip_to(")")

    def next_of(self, pattern: re.Pattern[str], *others: str) -> str:
        while not pattern.fullmatch(token := self.next()) and token not in others:
            if token in ("byval", "inalloca", "addrspace"):
                raise unsupported(f"`{token}`", self.span)
            if token == "align":
                self.next()
            elif self.accept("("):
                if token in (*CASTS, *ARITHMETIC, "ptrtoint"):
                    raise unsupported(f"`{token}` in a constant", self.span)
                self.skip_to(")")
        return token

    def type(self) -> Type:
        word = self.next_of(_TYPE)
        if word in self.module.types:
            return _Line(self.module, self.module.types[word], self.span).type()
        if word == "[":
            count, element = int(self.next()), self.type()
            if count * max(len(element.scalars), 1) > self.module.limits.statements:
                raise limit_error(self.module.limits, "statements", self.span, "this array")
            self.next()
            # `[0 x T]` stands for any length in a `getelementptr`, which must still know the size of T.
            return Type(element.scalars * count, (element,) * max(count, 1))
        if word == "{":
            parts = tuple(own.type for own in self.operands("}"))
            return Type(tuple(scalar for part in parts for scalar in part.scalars), parts)
        if word in ("void", "label"):
            return VOID
        scalar = {"ptr": POINTER, "double": DOUBLE, "i1": BIT}.get(word)
        if scalar is None and not (word[0] == "i" and int(word[1:]) <= _WIDEST):
            raise unsupported(
                "a vector or a packed structure" if word == "<" else f"the type `{word}`", self.span
            )
        return Type((scalar or Scalar(Kind.INT, int(word[1:])),))

    def value(self, type_: Type) -> Operand:
        self.accept(",")
        word = self.next_of(_CONSTANT, "[", "{", "inttoptr", "getelementptr", ",", ")", "]")
        if word in (",", ")", "]"):
            raise unsupported("this kind of constant", self.span)
        if word in ("[", "{"):
            return Operand(type_, "[", tuple(self.operands(_CLOSING[word])))
        if word in ("inttoptr", "getelementptr"):
            while self.next() != "(":
                pass
            return Operand(type_, word, tuple(self.operands(")")))
        return Operand(type_, word)

    def operand(self) -> Operand:
        type_ = self.type()
        is_alone = not self.tokens or self.tokens[-1] in (",", ")", "}")
        return Operand(type_, "") if is_alone else self.value(type_)

    def operands(self, end: str = "") -> Iterator[Operand]:
        while self.tokens and not self.accept(end):
            yield self.operand()
            self.accept(",")

    def instruction(self, span: Span) -> Instruction:
        name = ""
        if self.tokens[-1][0] == "%":
            name, _ = self.next(), self.next()
        while (opcode := self.next()).endswith("tail"):
            pass
        word, labels = "", list[str]()
        if opcode == "call":
            type_ = self.type()
            if self.accept("("):
                self.skip_to(")")
            word = self.next()
            if word[0] != "@":
                raise unsupported("a call through a pointer", span)
            self.next()
            operands = list(self.operands(")"))
        elif opcode == "phi":
            type_, operands = self.type(), []
            while self.accept("["):
                operands.append(self.value(type_))
                labels.append(self.next_of(_CONSTANT))
                self.tokens = self.tokens[:-2]
        elif opcode in ARITHMETIC:
            if opcode.endswith("cmp"):
                word = self.tokens[max(k for k, own in enumerate(self.tokens) if _TYPE.fullmatch(own)) + 1]
            operands = [self.operand()]
            operands.append(self.value(operands[0].type))
            type_ = Type((BIT,)) if word else operands[0].type
        elif opcode in ("extractvalue", "insertvalue"):
            operands = [self.operand() for _ in range(1 + (opcode == "insertvalue"))]
            type_, offset = operands[0].type, 0
            while self.accept(","):
                offset, type_ = offset + type_.offset(index := int(self.next())), type_.parts[index]
            word, type_ = str(offset), type_ if opcode == "extractvalue" else operands[0].type
        elif opcode in _LISTS or opcode in CASTS or opcode == "switch":
            if opcode == "switch":
                self.tokens = [token for token in self.tokens if token not in "[]"]
            listed = list(self.operands())
            labels = [own.word for own in listed if own.type is VOID and own.word]
            operands = [own for own in listed if own.type is not VOID]
            type_ = VOID if not name else operands[0 if opcode == "load" else -1].type
            type_ = Type((POINTER,)) if opcode in ("alloca", "getelementptr") else type_
        else:
            raise unsupported(f"the instruction `{opcode}`", span)
        return Instruction(name, opcode, type_, tuple(operands), span, word, tuple(labels))
