"""The exit status, on which scripts rely: 1 only ever means that a verification or site failed.

Python, Typer and Rich each exit with 1 for reasons of their own, which are all caught here.
"""

import errno
import os
import sys
import traceback
from collections.abc import Callable
from contextlib import redirect_stderr, redirect_stdout, suppress
from pathlib import Path
from typing import Any, TextIO

from natpar_analytic._errors import REFUSALS

FAILED, TROUBLE, INTERRUPTED = 1, 2, 130

# The reader has gone, as `head` does when it has enough. Windows calls that an invalid argument.
_UNREAD = (errno.EPIPE, errno.EINVAL if os.name == "nt" else errno.ECONNRESET)


class FailedError(Exception):
    """The command did its work, and a verification or a site failed."""


def status_of(command: Callable[[], object]) -> int:
    """Run a command to its end, whatever becomes of standard output and standard error."""
    out, err = _Stream(sys.stdout), _Stream(sys.stderr)
    with redirect_stdout(out), redirect_stderr(err):
        status = _outcome(command)
        out.flush()
        if out.fault and out.fault.errno not in _UNREAD:
            _say(f"standard output cannot be written: {out.fault.strerror or out.fault}")
            status = status or TROUBLE
        err.flush()
    return status


def _outcome(command: Callable[[], object]) -> int:
    """Run a command, say what stopped it if anything did, and give its exit status."""
    try:
        command()
    except FailedError:
        return FAILED
    except SystemExit as ended:
        return ended.code if ended.code in (0, INTERRUPTED) else TROUBLE
    except KeyboardInterrupt:
        return INTERRUPTED
    except REFUSALS as error:
        _say(str(error))
    except MemoryError:
        _say("there is not enough memory; try a smaller scenario or table")
    except Exception as error:
        place = traceback.extract_tb(error.__traceback__)[-1]
        _say(
            f"an unexpected {type(error).__name__} in {Path(place.filename).name}, line "
            f"{place.lineno}: {error}. This is a fault in natpar; please report it."
        )
    else:
        return 0
    return TROUBLE


def _say(message: str) -> None:
    print(f"natpar: {message}", file=sys.stderr)


class _Stream:
    """A standard stream that notes its first `fault`, and from then on discards what it is given.

    The stream is None if the command was started with it closed.
    """

    def __init__(self, stream: TextIO | None) -> None:
        self._stream = stream
        self.fault: OSError | None = None

    def write(self, text: str) -> int:
        self._attempt("write", text)
        return len(text)

    def flush(self) -> None:
        self._attempt("flush")

    def isatty(self) -> bool:
        return self._stream is not None and self._stream.isatty()

    def __getattr__(self, name: str) -> Any:
        if name == "buffer":  # Typer would write to that directly
            raise AttributeError(name)
        return getattr(self._stream, name)

    def _attempt(self, method: str, *arguments: str) -> None:
        """Call a method of the stream, unless it is closed or has already failed."""
        if self._stream is None or self.fault:
            return
        try:
            getattr(self._stream, method)(*arguments)
        except OSError as error:
            self.fault = error
            # Python flushes the stream again as it exits, and must then find somewhere to write.
            with suppress(OSError, AttributeError), Path(os.devnull).open("wb") as nowhere:
                os.dup2(nowhere.fileno(), self._stream.fileno())
