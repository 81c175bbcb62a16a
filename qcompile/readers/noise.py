"""--noise adds channels to a program, and --noise-scale makes its own proportional to a parameter."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from fractions import Fraction
from itertools import count, islice

from qcompile.language.channels import CHANNELS, Site
from qcompile.language.diagnostics import InputError, Notice, Span
from qcompile.language.expressions import Type, Var, parity
from qcompile.language.formulas import ONE, Formula, Number, Sum, negated, scaled
from qcompile.language.limits import Limits
from qcompile.language.trampoline import Steps, run
from qcompile.language.tree import (
    Assign,
    Block,
    Channel,
    Choose,
    Coin,
    If,
    Noise,
    Program,
    Range,
    Skip,
    Source,
    Statement,
    While,
    has_choice,
    statements_of,
)
from qcompile.readers.decoding import clean
from qcompile.readers.expressions.gates import named_channel
from qcompile.readers.expressions.nodes import Syntax
from qcompile.readers.expressions.parameters import parameter_term, probabilities, rational_constant
from qcompile.readers.expressions.parser import parse_list, parse_one
from qcompile.readers.expressions.real import exact_constant
from qcompile.readers.expressions.scope import Scope, Term
from qcompile.readers.expressions.text import Text, counted, limit_error, listing, suggestion
from qcompile.readers.options import meant_names, option_scope
from qcompile.readers.ranges import common_range, widest_range

_ANY = Range(None, None)
_EVENTS = ("measure", "reset", "gates")
_NOISE_HINT = 'write --noise "cx=DEPOLARIZE2(p), measure=X_ERROR(1/100), readout=1/50"'
_READOUT = "readout"


def _rewritten(block: Block, rewrite: Callable[[Noise], Iterable[Statement]]) -> Block:
    done: dict[Statement, list[Statement]] = {}  # What was shared stays so.

    def visit(statements: Block) -> Steps[Block]:
        result: list[Statement] = []
        for old in statements:
            if isinstance(old, If) and old not in done:
                done[old] = [
                    replace(old, then=(yield visit(old.then)), otherwise=(yield visit(old.otherwise)))
                ]
            elif isinstance(old, While) and old not in done:
                done[old] = [replace(old, body=(yield visit(old.body)))]
            elif isinstance(old, Choose) and old not in done:
                alternatives = []
                for alternative in old.alternatives:
                    alternatives.append((yield visit(alternative)))
                done[old] = [replace(old, alternatives=tuple(alternatives))]
            elif isinstance(old, Noise) and old not in done:
                done[old] = list(rewrite(old))
            result += done.get(old, (old,))
        return tuple(result) or tuple(Skip(old.span) for old in statements[:1])

    return run(visit(block))


def _with_parameter(program: Program, name: str, values: Range, limits: Limits) -> Program:
    if name not in program.source.settings:
        return replace(program, parameters={**program.parameters, name: values})
    parameter_term(name, values, program.source.settings[name], limits)  # Checks the value.
    return replace(program, fixed={**program.fixed, name: values})


def has_name(program: Program, name: str) -> bool:
    spaces = program.variables, program.aliases, program.opaque, program.parameters, program.fixed
    return any(name in names for names in (*spaces, program.qubits, program.registers, program.bit_registers))


class Scaling:
    """What --noise-scale says: the probabilities in the file are those at one value of a new parameter."""

    def __init__(self, source: Source, limits: Limits) -> None:
        scope = option_scope(source.noise_scale or "", "--noise-scale", None, limits)
        self.text, item = scope.text, parse_one(scope.text)
        if item.operators != ["=="] or item.parts[0].kind != "name" or item.parts[0].is_name("pi", "π"):
            raise self.text.error(item, "expected NAME=VALUE", "write --noise-scale p=0.001")
        self.place, self.name = item.parts[0], item.parts[0].word
        self.written_at = rational_constant(scope, item.parts[1], "the file's noise rate")
        if self.written_at <= 0:
            raise self.text.error(item.parts[1], "the file's noise rate must be above 0", "write p=0.001")
        self.parameter = parameter_term(self.name, _ANY, source.settings.get(self.name), limits).formula
        self.largest = Fraction(0)

    def __call__(self, chances: Sequence[Fraction]) -> list[Formula]:
        """For the probabilities of one channel."""
        self.largest = max(self.largest, sum(chances, Fraction(0)))
        return [scaled(self.parameter, p / self.written_at) if p else Number(p) for p in chances]

    def _rescaled(self, noise: Noise) -> Iterator[Noise]:
        if isinstance(noise.channel, Site):
            yield noise
            return
        named = CHANNELS.get(noise.channel.name)
        arguments = named.arguments(noise.channel) if named else []
        values = [argument.value for argument in arguments if isinstance(argument, Number)]
        if named is None or len(values) < len(arguments):
            hint = "it scales the built-in channels, where their probabilities are rational"
            raise InputError("--noise-scale cannot scale this channel", noise.span, hint)
        yield replace(noise, channel=named.at(self(values), noise.span))

    def applied(self, program: Program, limits: Limits) -> Program:
        """Stim's reader has scaled its own probabilities, since not all of them become channels."""
        if has_name(program, self.name):
            raise self.text.error(self.place, f"the program already has `{self.name}`", "choose a new name")
        if program.source.language != "stim":
            program = replace(program, body=_rewritten(program.body, self._rescaled))
        if not self.largest:
            raise self.text.error(self.place, "the program has no noise to scale", "add some with --noise")
        return _with_parameter(program, self.name, Range(Fraction(0), self.written_at / self.largest), limits)


def _rules(text: Text) -> list[tuple[Syntax, Syntax]]:
    """Each gate's name, with the call of a channel."""
    items = parse_list(text)
    if not items:
        raise InputError("--noise is empty", hint=_NOISE_HINT)
    for item in items:
        if item.operators != ["=="] or item.parts[0].kind != "name":
            raise text.error(item, "expected GATE=CHANNEL(PROBABILITY)", _NOISE_HINT)
        name, called = item.parts
        is_channel = called.kind in ("call", "name") and called.word.upper() in CHANNELS
        if name.word.lower() == "readout" and not is_channel:  # With a channel, it names a user's gate.
            item.parts[1] = Syntax("call", _READOUT, [called], called.at, called.end)
        elif not is_channel:
            hint = suggestion(called.word, CHANNELS, f"the channels are {listing(CHANNELS)}")
            raise text.error(called, f"{text.quote(called)} is not a channel", hint)
    return [(item.parts[0], item.parts[1]) for item in items]


def names_in_noise(noise: str, limits: Limits) -> list[str]:
    """Those in the probabilities, in order."""
    nodes = (
        node
        for _, called in _rules(Text("--noise", clean(noise), limits))
        for node in called.descendants()[1:]
    )
    return list(dict.fromkeys(n.word for n in nodes if n.kind == "name" and not n.is_name("pi", "π", "i")))


def _with_new_parameters(program: Program, noise: str, limits: Limits) -> Program:
    new = [name for name in names_in_noise(noise, limits) if not has_name(program, name)]
    settings = program.source.settings
    # A fixed one only has to leave room for the others at 0. Those then share what is left.
    for name in sorted(new, key=lambda name: name not in settings):
        open_ = {other: _ANY for other in new if other not in program.fixed}
        opened = replace(program, parameters={**program.parameters, **open_})
        scope = option_scope(noise, "--noise", opened, limits)
        if name in settings:
            zero = parameter_term(name, _ANY, "0", limits)
            scope.globals.constants.update({other: zero for other in open_ if other != name})
        values = widest_range(name, _not_negative(scope))
        if name not in settings and program.fixed and program.source.edition >= 3:
            values = common_range(values, _range_before_fixing(name, new, opened, noise, limits))
        if values.is_empty:
            raise InputError(f"--noise leaves `{name}` an empty range", hint="a probability lies in [0, 1]")
        program = _with_parameter(program, name, values, limits)
    return program


def _range_before_fixing(name: str, new: list[str], program: Program, noise: str, limits: Limits) -> Range:
    """Its range if the fixed parameters were open, but for new ones that take more than their share.

    So fixing one within its range leaves the others' ranges as they are. An answer for a whole range is
    pieced together from such readings.
    """
    values = option_scope(noise, "--noise", program, limits).globals.constants
    opened = dict(program.fixed)
    while True:
        fixed = {other: own for other, own in program.fixed.items() if other not in opened}
        unfixed = replace(program, parameters={**program.parameters, **opened}, fixed=fixed)
        try:
            formulas = list(_not_negative(option_scope(noise, "--noise", unfixed, limits)))
        except InputError:  # Only a number may stand there, so there is no open reading to agree with.
            return _ANY
        beyond = [
            other
            for other in new
            if other in opened
            and isinstance(term := values[other], Term)
            and isinstance(term.formula, Number)
            and term.formula.value not in widest_range(other, formulas)
        ]
        if not beyond:
            return widest_range(name, formulas)
        opened = {other: own for other, own in opened.items() if other not in beyond}


def _not_negative(scope: Scope) -> Iterator[Formula]:
    for _, called in _rules(scope.text):
        arguments = [exact_constant(scope, part) for part in called.parts]
        yield from arguments
        yield Sum((ONE, *map(negated, arguments)))


def filled_sites(
    program: Program, channels_at: Callable[[Site, Noise], Iterable[Statement]], limits: Limits
) -> Program:
    """The one place where noise is attached: each `Site` is replaced by what `channels_at` gives for it.

    That also gets the site's statement, which has the qubits and the place of the operation.
    """
    body = _rewritten(
        program.body, lambda old: channels_at(old.channel, old) if isinstance(old.channel, Site) else [old]
    )
    if next(islice(statements_of(body), limits.statements, None), None):
        raise limit_error(limits, "statements", None, "with this noise, the program")
    wrong = misread_name(program)
    if not any(isinstance(own, Coin) and own.target == wrong for own in statements_of(body)):
        return replace(program, body=body)
    if has_choice(program):
        hint = "a chooser sees every coin; flip the qubit instead, with measure=X_ERROR(p)"
        raise InputError("a program with a choice cannot have readout noise", hint=hint)
    return replace(program, body=body, variables={**program.variables, wrong: Type.BOOL})


def misread_name(program: Program) -> str:
    """A new variable, for whether the latest result was misread."""
    return next(name for name in (f"_misread{'_' * k}" for k in count()) if not has_name(program, name))


def misreading(bit: str, wrong: str, chances: tuple[Formula, Formula], span: Span) -> list[Statement]:
    """Flips a recorded 0 with the first chance, and a 1 with the second."""
    if_zero, if_one = (Coin(wrong, chance, span, misreads=True) for chance in chances)
    toss = if_zero if chances[0] == chances[1] else If(Var(bit), (if_one,), (if_zero,), span)
    return [toss, Assign(bit, parity([Var(bit), Var(wrong)]), span)]


def with_noise(program: Program, noise: str, limits: Limits) -> Program:
    """The program with the channels that --noise gives each name."""
    program = _with_new_parameters(program, noise, limits)
    scope = option_scope(noise, "--noise", program, limits)
    text, rules, warnings = scope.text, list[tuple[set[Site], Syntax, Channel]](), list[Notice]()
    noises = (s.channel for s in statements_of(program.body) if isinstance(s, Noise))
    sites = {channel for channel in noises if isinstance(channel, Site) and not channel.bit}
    misreadings: list[Formula] = []
    used = {site.name for site in sites} - {"gates"}
    for name, called in _rules(text):
        if called.word == _READOUT:
            misreadings += probabilities(scope, called.parts)
            if "measure" not in used:
                warnings.append(
                    Notice("the program measures nothing, so this adds no noise", text.span(name))
                )
            continue
        if name.word.lower() == _READOUT and _READOUT not in used:
            raise text.error(called, "`readout` takes a probability, not a channel", "write readout=1/100")
        meant = meant_names(text, name, used, _EVENTS, "gate")
        if meant != ["gates"]:
            hit = {site for site in sites if site.name in meant}
        else:
            hit = {site for site in sites if site.name not in ("measure", "reset") and not site.is_part}
            if program.source.edition < 3 and any(site.is_part for site in sites):
                message = "the release that made this certificate also put this noise inside each user's gate"
                warnings.append(Notice(message, text.span(name), "that was wrong; ask the question again"))
        if not hit:
            message = f"the program has no `{name.word}`, so this adds no noise"
            warnings.append(Notice(message, text.span(name), f"it has: {listing(sorted(used))}"))
        rules.append((hit, called, named_channel(scope, called, CHANNELS[called.word.upper()])))

    def channels_at(site: Site, place: Noise) -> Iterator[Statement]:
        for chance in misreadings if site.bit else ():
            yield from misreading(site.bit or "", misread_name(program), (chance, chance), place.span)
        for hit, called, channel in rules:
            if site not in hit:
                continue
            if CHANNELS[channel.name].width == 1:
                yield from (Noise(channel, (qubit,), place.span) for qubit in place.targets)
            elif len(place.targets) == CHANNELS[channel.name].width:
                yield replace(place, channel=channel)
            else:
                gate = "the gate" if site.name == "gates" else f"`{site.name}`"
                message = f"{gate} at {place.span} acts on {counted(len(place.targets), 'qubit')}, not 2"
                raise text.error(called, message, "a channel on one qubit acts on each qubit of a gate")

    return replace(filled_sites(program, channels_at, limits), warnings=(*program.warnings, *warnings))
