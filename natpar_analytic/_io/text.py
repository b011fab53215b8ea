"""Text files, however an editor or a spreadsheet saved them.

The encoding comes from a byte-order mark, from the user, or from the bytes being valid UTF-8.
Failing those it is guessed, and the guess is recorded: it cannot change a number, but it can change
a name.
"""

import codecs
import difflib
import io
import tomllib
from collections.abc import Collection, Iterable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import BinaryIO, TextIO

from natpar_analytic._errors import InputError
from natpar_analytic._model.checks import refusal

MAX_BYTES = 100_000_000  # a century of hourly readings takes about 30 MB
_CHUNK = 1 << 20  # bytes that are decoded at once
_TOP = 4096  # characters, in which any fixed format shows itself

# The UTF-32 marks come first because the little-endian one starts with UTF-16's.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
# Ctrl-Z is the end-of-file mark that some Windows tools still append.
END_MARK = "\x1a"


@dataclass(frozen=True)
class InputFile:
    """A file that can be read more than once. Of a pipe, `held` keeps the bytes."""

    path: Path
    size: int
    held: bytes | None = None

    @contextmanager
    def open(self) -> Iterator[BinaryIO]:
        """The bytes, from the start."""
        with (
            _readable(self.path),
            self.path.open("rb") if self.held is None else io.BytesIO(self.held) as stream,
        ):
            yield stream

    def start(self) -> bytes:
        """Enough bytes to tell the kind of file."""
        with self.open() as stream:
            return stream.read(8)


def find_file(path: Path, max_bytes: int | None = None) -> InputFile:
    """A file, once it is known to be within the limit."""
    limit = max_bytes or MAX_BYTES
    if not str(path).isprintable() and any(character < " " for character in str(path)):
        raise InputError(
            f"{str(path)!r} cannot be read: a backslash between double quotes starts an escape "
            "such as \\t or \\n; write the path with forward slashes"
        )
    with _readable(path):
        if path.is_file():
            file = InputFile(path, path.stat().st_size)
        else:
            limit = min(limit, MAX_BYTES)
            with path.open("rb") as stream:
                held = stream.read(limit + 1)
            file = InputFile(path, len(held), held)
    if file.size > limit:
        raise InputError(f"{path}: is larger than the limit of {limit // 10**6:,} MB")
    return file


@contextmanager
def _readable(path: Path) -> Iterator[None]:
    """Give any failure to read in this block as an `InputError` about this path."""
    try:
        yield
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror or error}") from None


@dataclass(frozen=True)
class TextFile:
    """A file and its encoding, which is `guessed` if neither the file nor the user gave it."""

    file: InputFile
    encoding: str
    guessed: bool = False

    @contextmanager
    def open(self) -> Iterator[TextIO]:
        """The text after any byte-order marks, with every line end as a line feed."""
        with self.file.open() as raw, io.TextIOWrapper(raw, self.encoding, "replace") as stream:
            start = stream.tell()
            while stream.read(1) == "\ufeff":
                start = stream.tell()
            stream.seek(start)
            yield stream

    def read(self) -> str:
        """The whole text."""
        with self.open() as stream:
            return stream.read().removesuffix(END_MARK)

    def top(self) -> str:
        """The first few lines."""
        with self.open() as stream:
            return stream.read(_TOP)

    def bad_line(self) -> int | None:
        """The first line that is not in this encoding, if there is one."""
        decoder, read = codecs.getincrementaldecoder(self.encoding)(), 0
        with self.file.open() as stream:
            while True:
                data = stream.read(_CHUNK)
                try:
                    text = decoder.decode(data, final=not data)
                except UnicodeDecodeError as error:
                    before = error.object[: error.start].decode(self.encoding, "replace")
                    return self._line_at(read) + before.count("\n")
                except UnicodeError:  # a byte-order mark is missing
                    return 1
                if "\0" in text:
                    raise InputError(
                        f"{self.file.path}: this is not a text file; save it as UTF-8 text or CSV"
                    )
                if not data:
                    return None
                read += len(data)

    def _line_at(self, offset: int) -> int:
        """The line on which a whole number of chunks ends. Only a bad file pays for the count."""
        with self.file.open() as stream:
            chunks = (stream.read(_CHUNK) for _ in range(0, offset, _CHUNK))
            texts = codecs.iterdecode(chunks, self.encoding, "replace")
            return 1 + sum(text.count("\n") for text in texts)

    def refuse(self, line: int) -> InputError:
        """The error for a line that is not in this encoding."""
        return InputError(
            f"{self.file.path}, line {line}: this is not {self.encoding.upper()} text; "
            "save the file as UTF-8"
        )


def decode(file: InputFile, encoding: str | None = None) -> TextFile:
    """The file as Unicode if it is, or else in `encoding`, or else as a guess at Windows-1252."""
    text = TextFile(file, _unicode(file.start()))
    if encoding is not None:
        try:
            b"\0".decode(encoding, "ignore")
            "a".encode(encoding).decode(encoding, "replace")
        except (LookupError, TypeError, ValueError):
            raise refusal(
                "encoding", f'must be a name such as "utf-8" or "cp1250", not {encoding!r}'
            ) from None
        if text.encoding == "utf-8" and not file.start().startswith(codecs.BOM_UTF8):
            text = TextFile(file, encoding)
    if (line := text.bad_line()) is None:
        return text
    if encoding is not None or text.encoding != "utf-8":
        raise text.refuse(line)
    TextFile(file, "latin-1").bad_line()  # every byte is Latin-1, so this only refuses binary files
    return TextFile(file, "cp1252", guessed=True)


def read_text(path: Path) -> str:
    """Read a TOML file. A code page is never guessed, so only comments may depend on one."""
    text = decode(find_file(path))
    if not text.guessed:
        return text.read()
    unicode = replace(text, encoding="utf-8")
    with suppress(tomllib.TOMLDecodeError):
        content = unicode.read()
        if "\ufffd" not in repr(tomllib.loads(content)):
            return content
    raise unicode.refuse(unicode.bad_line() or 1)


def suggestion(word: str, known: Iterable[str]) -> str:
    """A question that offers the known word nearest to `word`, or "" if none is near."""
    folded = {name.casefold(): name for name in known}
    nearest = difflib.get_close_matches(word.casefold(), folded, n=1)
    return f' Did you mean "{folded[nearest[0]]}"?' if nearest else ""


def choices(word: str, known: Collection[str], plural: str) -> str:
    """What follows the refusal of a word: any `suggestion`, and a list of those that are known.

    >>> choices("gve", ["gev", "gpd"], "families")
    ' Did you mean "gev"? The families are gev, gpd.'
    """
    return f"{suggestion(word, known)} The {plural} are {', '.join(known)}."


def _unicode(start: bytes) -> str:
    """The form of Unicode that the first bytes show, which is UTF-8 if they show none."""
    for mark, encoding in _MARKS.items():
        if start.startswith(mark):
            return encoding
    # Unmarked UTF-16 shows in the zero byte beside a first character from ASCII.
    if start[:2].count(0) == 1:
        return "utf-16-be" if start[0] == 0 else "utf-16-le"
    return "utf-8"


def missing_extra(source: object, kind: str, package: str, extra: str) -> InputError:
    """The error for a file whose reader is not installed."""
    return InputError(
        f"{source}: reading {kind} needs {package}; save the table as CSV, or run "
        f'pip install "natpar-analytic[{extra}]"'
    )
