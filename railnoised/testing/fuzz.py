"""Seeded fuzzing of parsers."""

import gc
import random
import sys
from collections.abc import Callable, Iterable, Iterator, Sequence
from types import FunctionType, ModuleType
from typing import Protocol

from railnoised.model.errors import InstrumentError

_FLOOD_BYTES = 48 * 1024
_BUFFER_BYTES = 24 * 1024
# Text that Python takes for a number although no instrument means one by it.
_TRAPS = (b"nan", b"inf", b"-inf", b"1e999", b"1_0", b"9" * 400, b"-", b".", b"", b"\xb2", b"\0")


class Parser(Protocol):
    def feed(self, data: bytes, /) -> Iterable[object]:
        """Take the next bytes of a stream, and give whatever they complete."""


def fuzz_function(
    parse: Callable[[bytes], object], examples: Sequence[bytes], *, seed: int = 0, rounds: int = 500
) -> None:
    """Check that `parse` takes the examples, and meets damaged ones with a result or an
    `InstrumentError`, and nothing else."""
    chance = random.Random(seed)
    for example in examples:
        parse(example)
    for _ in range(rounds):
        data = _damaged(chance, examples)
        try:
            parse(data)
        except InstrumentError:
            pass
        except Exception as error:
            raise AssertionError(f"{data!r} made the parser raise {error!r}.") from error


def fuzz_parser(
    new_parser: Callable[[], Parser], frames: Sequence[bytes], *, seed: int = 0, rounds: int = 200
) -> None:
    """Check a stream parser, given good frames that each make it give something.

    How the stream is split makes no difference; garbage raises nothing; the parser is back in
    step at the second good frame at the latest; and its memory is bounded.
    """
    chance = random.Random(seed)
    stream = b"".join(frames)
    whole = list(new_parser().feed(stream))
    if not whole:
        raise AssertionError("The parser gives nothing for the good frames.")
    for _ in range(rounds):
        if _fed(new_parser(), _pieces(chance, stream)) != whole:
            raise AssertionError("The result depends on how the stream is split.")
        garbage, frame = _damaged(chance, frames), chance.choice(frames)
        parser, undisturbed = new_parser(), new_parser()
        # Garbage that looks like the start of a frame may swallow the first good one.
        _fed(parser, _pieces(chance, garbage + frame))
        _fed(undisturbed, [frame])
        if _fed(parser, [frame]) != _fed(undisturbed, [frame]):
            raise AssertionError(f"After {garbage!r} the parser is not back in step.")
    for flood in (b"\0", b"7", frames[0][:1], frames[0][:-3], chance.randbytes(1024)):
        parser = new_parser()
        before = _size(parser)
        block = flood * (1024 // max(len(flood), 1) + 1)
        _fed(parser, [frames[0][:-3], *[block] * (_FLOOD_BYTES // len(block) + 1)])
        if _size(parser) - before > _BUFFER_BYTES:
            raise AssertionError(f"The parser's memory grows with a flood of {flood[:20]!r}.")


def _fed(parser: Parser, pieces: Iterable[bytes]) -> list[object]:
    results: list[object] = []
    seen = b""
    for piece in pieces:
        seen = (seen + piece)[-500:]
        try:
            results += parser.feed(piece)
        except Exception as error:
            raise AssertionError(f"{seen!r} made the parser raise {error!r}.") from error
    return results


def _pieces(chance: random.Random, data: bytes) -> Iterator[bytes]:
    longest = chance.choice((1, 3, 20, 200))
    while data:
        size = chance.randint(1, longest)
        yield data[:size]
        data = data[size:]


def _damaged(chance: random.Random, examples: Sequence[bytes]) -> bytes:
    if chance.random() < 0.2:
        return chance.randbytes(chance.randrange(300))
    data = bytearray(chance.choice(examples))
    for _ in range(chance.randint(1, 3)):
        start = chance.randint(0, len(data))
        end = start + chance.choice((0, 1, 1, 4, len(data)))
        other = chance.choice(examples)
        data[start:end] = chance.choice(
            (chance.randbytes(1), chance.choice(_TRAPS), other[chance.randint(0, len(other)) :])
        )
    return bytes(data)


def _size(root: object) -> int:
    seen: dict[int, object] = {}
    waiting = [root]
    while waiting:
        each = waiting.pop()
        if id(each) not in seen and not isinstance(each, type | ModuleType | FunctionType):
            seen[id(each)] = each
            waiting += gc.get_referents(each)
    return sum(map(sys.getsizeof, seen.values()))
