"""Work is given as labelled steps, so that whoever takes them can show its progress."""

from collections.abc import Callable, Sequence

Step = tuple[str, Callable[[], object]]  # what it works on, and the work
Runner = Callable[[Sequence[Step]], None]  # must take the steps in order
