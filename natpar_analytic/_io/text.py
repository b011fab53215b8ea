"""Text files, however an editor or a spreadsheet saved them."""

import codecs
import difflib
import io
from collections.abc import Iterable
from pathlib import Path

from natpar_analytic._errors import InputError

MAX_BYTES = 100_000_000  # a century of hourly readings takes about 30 MB

# The UTF-32 marks come first because the little-endian one starts with UTF-16's.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}


def read_text(path: Path, *, code_page: str | None = None) -> str:
    """Read a Unicode file, with every line end as a line feed.

    A file that is not Unicode is refused, unless `code_page` says how to read it.
    """
    data = _read_bytes(path)
    encoding = _encoding(data)
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError as error:
        if code_page is None or encoding != "utf-8":
            line = data[: error.start].decode(encoding, "replace").count("\n") + 1
            raise InputError(
                f"{path}, line {line}: this is not {encoding.upper()} text; save the file as UTF-8"
            ) from None
        text = data.decode(code_page, "replace")
    if "\0" in text:
        raise InputError(f"{path}: this is not a text file; save it as UTF-8 text or CSV")
    # Ctrl-Z is the end-of-file mark that some Windows tools still append.
    return io.StringIO(text.lstrip("\ufeff").removesuffix("\x1a"), newline=None).read()


def suggestion(word: str, known: Iterable[str]) -> str:
    """A question that offers the known word nearest to `word`, or "" if none is near."""
    folded = {name.casefold(): name for name in known}
    nearest = difflib.get_close_matches(word.casefold(), folded, n=1)
    return f' Did you mean "{folded[nearest[0]]}"?' if nearest else ""


def _read_bytes(path: Path) -> bytes:
    try:
        with path.open("rb") as file:
            data = file.read(MAX_BYTES + 1)
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}") from None
    if len(data) > MAX_BYTES:
        raise InputError(f"{path}: is larger than the limit of {MAX_BYTES // 10**6} MB")
    return data


def _encoding(data: bytes) -> str:
    for mark, encoding in _MARKS.items():
        if data.startswith(mark):
            return encoding
    # Unmarked UTF-16 shows in the zero byte beside a first character from ASCII.
    if data[:2].count(0) == 1:
        return "utf-16-be" if data[0] == 0 else "utf-16-le"
    return "utf-8"
