"""PyMatching, sinter's decoders and plain functions, behind one interface."""

from __future__ import annotations

from collections.abc import Callable, Collection, Mapping
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from qcompile.answers.decoders.error_model import error_model
from qcompile.budget import OutOfBudget, checkpoint
from qcompile.extensions.decoders.decoded import BEST, linked, names_in
from qcompile.extensions.wires.binary import bits_of, mask_of
from qcompile.kernel.check.question import Question
from qcompile.language.diagnostics import InputError
from qcompile.packages import require
from qcompile.readers.expressions.text import suggestion

Bits = NDArray[np.bool_]
MATCHING = "pymatching"
_KINDS = f"{BEST} or {MATCHING}; the API also takes a function of the detectors, or a sinter decoder"
_METHODS = ("compile_decoder_for_dem", "decode_shots_bit_packed", "decode_batch", "__call__")


class Decoder(NamedTuple):
    detectors: int
    observables: int
    reads: Collection[int]  # The other detectors change none of its decisions.
    decode: Callable[[Bits], Bits]  # From a row of detectors for each pattern to a row of observables


def several(decoder: object) -> dict[str, object]:
    """By name, from one decoder, "ml,pymatching", a list, or a mapping from names."""
    if isinstance(decoder, Mapping):
        named = [(str(name), own) for name, own in decoder.items() if label_of(own)]
    else:
        listed = decoder if isinstance(decoder, list | tuple) else [decoder]
        parts = (part for own in listed for part in (own.split(",") if isinstance(own, str) else [own]))
        named = [(label_of(own), own) for own in parts]
    if not named or len(dict(named)) < len(named):
        message = "two decoders have one name" if named else "no decoder is given"
        raise InputError(message, hint='give each once; the API also takes {"name": decoder, …}')
    return dict(named)


def label_of(decoder: object) -> str:
    """That of the user's own is never one of ours."""
    if isinstance(decoder, str):
        if (name := decoder.strip().lower()) not in (BEST, MATCHING):
            hint = suggestion(name, (BEST, MATCHING), f"write {_KINDS}")
            raise InputError(f"there is no decoder {decoder!r}", hint=hint)
        return name
    if isinstance(decoder, type):
        raise InputError(f"the decoder {decoder.__name__} is a class", hint=f"pass {decoder.__name__}(…)")
    if not any(hasattr(decoder, method) for method in _METHODS):
        raise InputError(f"a decoder cannot be of type {type(decoder).__name__}", hint=f"give {_KINDS}")
    name = getattr(decoder, "__name__", type(decoder).__name__)
    return f"{name}()" if name in (BEST, MATCHING) else str(name)


def decoder_for(given: Any, label: str, question: Question, require_numbers: Callable[[], None]) -> Decoder:
    detectors, observables = (len(names_in(question.read, letter)) for letter in "DL")
    calls = _Calls(label, observables)
    reads: Collection[int] = range(detectors)
    if isinstance(given, str):
        require_numbers()
        given, reads = _matching(question)
    if hasattr(given, "compile_decoder_for_dem"):
        require_numbers()
        model = error_model(question, must_decompose=False)
        given = calls.guarded(lambda: given.compile_decoder_for_dem(dem=model), "on the error model")
    if hasattr(given, "decode_shots_bit_packed"):
        return Decoder(detectors, observables, reads, lambda rows: calls.bit_packed(given, rows))
    if hasattr(given, "decode_batch"):
        return Decoder(detectors, observables, reads, lambda rows: calls.at_once(given.decode_batch, rows))
    return Decoder(detectors, observables, reads, lambda rows: calls.either_way(given, rows))


def _matching(question: Question) -> tuple[Any, set[int]]:
    """Parts of its graph that share no detector are matched apart, and only some hold an observable."""
    pymatching = require(MATCHING, f"--decoder {MATCHING}")
    model = error_model(question, must_decompose=True)
    try:
        matching = pymatching.Matching.from_detector_error_model(model)
    except ValueError as error:
        raise InputError(
            f"PyMatching refuses the error model: {error}", hint=f"try --decoder {BEST}"
        ) from None
    edges = [(mask_of({a, b} - {None}), data["fault_ids"]) for a, b, data in matching.edges()]
    flipping = mask_of({end for ends, flips in edges if flips for end in bits_of(ends)})
    return matching, set(bits_of(linked((ends for ends, _ in edges), flipping)))


class _Calls:
    """Whatever the user's code raises or returns becomes bits, or an error that says what was wrong."""

    def __init__(self, label: str, observables: int) -> None:
        self._label, self._observables = label, observables
        self._takes_rows: bool | None = None

    def guarded(self, call: Callable[[], Any], where: str) -> Any:
        try:
            return call()
        except (OutOfBudget, MemoryError):
            raise
        except Exception as error:
            raise self._raised(error, where) from error

    def _raised(self, error: Exception, where: str) -> InputError:
        said = "".join(f": {line}" for line in str(error).strip().splitlines()[:1])
        hint = "it is asked about every pattern of detectors that faults can make, however unlikely"
        return InputError(f"the decoder {self._label} raised {type(error).__name__} {where}{said}", hint=hint)

    def either_way(self, function: Callable[[Bits], Any], rows: Bits) -> Bits:
        """A function takes one pattern; or, if it cannot, a row for each of many."""
        if self._takes_rows is None:
            self._takes_rows = False
            try:
                self.one_by_one(function, rows[:1])
            except InputError as error:
                try:  # So many rows that no result for one pattern has the same shape by chance
                    self.at_once(function, rows[[0] * (rows.shape[1] + self._observables + 1)])
                except InputError:
                    raise error from error.__cause__
                self._takes_rows = True
        return (self.at_once if self._takes_rows else self.one_by_one)(function, rows)

    def one_by_one(self, function: Callable[[Bits], Any], rows: Bits) -> Bits:
        found = []
        for row, own in zip(rows, rows.astype(np.uint8), strict=True):
            checkpoint()
            try:
                found.append(np.array(function(own)))  # A copy, as the function may use its array again.
            except (OutOfBudget, MemoryError):
                raise
            except Exception as error:
                raise self._raised(error, _on(row)) from error
            if found[-1].shape != (self._observables,):
                found[-1] = self._bits(found[-1], (self._observables,), _on(row))
        return self._bits(np.array(found), (len(rows), self._observables), _on_rows(rows))

    def at_once(self, function: Callable[[Any], Any], rows: Bits) -> Bits:
        result = self.guarded(lambda: np.asarray(function(rows.astype(np.uint8))), _on_rows(rows))
        return self._bits(result, (len(rows), self._observables), _on_rows(rows))

    def bit_packed(self, decoder: Any, rows: Bits) -> Bits:
        data = np.packbits(rows, axis=1, bitorder="little")
        result = self.guarded(
            lambda: np.asarray(decoder.decode_shots_bit_packed(bit_packed_detection_event_data=data)),
            _on_rows(rows),
        )
        shape = (len(rows), (self._observables + 7) // 8)
        if result.dtype != np.uint8 or result.shape != shape:
            got = f"{result.dtype} of shape {result.shape}"
            raise self._returned(got, _on_rows(rows), f"packed bits, as uint8 of shape {shape}")
        return np.unpackbits(result, axis=1, count=self._observables, bitorder="little").view(bool)

    def _bits(self, result: NDArray[Any], shape: tuple[int, ...], where: str) -> Bits:
        """The axis of a single observable may be left out."""
        needed = f"a 0 or 1 for each observable, in shape {shape}"
        if result.shape != shape and (self._observables, result.shape) != (1, shape[:-1]):
            raise self._returned(
                f"shape {result.shape}" if result.ndim else repr(result.item()), where, needed
            )
        is_bit = (
            (result == 0) | (result == 1) if result.dtype.kind in "biuf" else np.zeros(result.shape, bool)
        )
        if not is_bit.all():
            raise self._returned(repr(result[~is_bit].tolist()[0]), where, needed)
        return result.astype(bool).reshape(shape)

    def _returned(self, got: str, where: str, needed: str) -> InputError:
        return InputError(f"the decoder {self._label} returned {got[:60]} {where}", hint=f"return {needed}")


def _on(row: Bits) -> str:
    fired = ", ".join(f"D{number}" for number in np.flatnonzero(row))
    return f"where {f'only {fired}' if fired else 'no detector'} fired"


def _on_rows(rows: Bits) -> str:
    return _on(rows[0]) if len(rows) == 1 else f"on {len(rows)} patterns"
