"""Words that several readers share: counts, lists, the names of columns and of summary rows."""

import re
import unicodedata
from collections.abc import Iterable, Sequence

_LISTED = 10  # items that a message can show and stay readable
LISTED_COLUMNS = 30  # more, since the user must choose among them

# A row with one of these labels sums up other rows, whatever the table holds.
SUMMARY_WORDS = ("total", "totals", "grand total", "subtotal", "sum", "mean", "average", "avg")
# So does one with these, in a table of readings or losses. Storms are called Max and Min, though.
SUMMARY_LABEL = re.compile(
    rf"({'|'.join(SUMMARY_WORDS)}|(grand |sub)totals|count|median|(min|max)(imum)?|variance"
    r"|(std?|standard)\.? ?dev(iation)?|std)[.:]?",
    re.IGNORECASE,
)
# In the name of a site, "total" and "average" give a row away wherever they stand. The other words
# also start honest names, such as Mean Creek and All Saints, so they must end the name or be
# followed by "of".
_ANYWHERE = r"(grand|sub)?total(s|e|es|i)?|totaal|averages?|avg|gesamt(summe)?|insgesamt"
_AT_THE_END = r"sums?|means?|median|overall|summe|somme|suma|moyenne|promedio|合计|合計|总计|итого"
_WHOLE = r"all( (sites|regions|locations|zones|areas|stations))?"
SUMMARY_IN_NAME = re.compile(
    rf"\b({_ANYWHERE})\b|\b({_AT_THE_END})( ?$| ?[(:]| (of|for|all)\b)|^{_WHOLE}$"
)


def counted(count: int, noun: str) -> str:
    """A count with its noun, as in "1 day" and "1,200 days"."""
    return f"{count:,} {noun}{'s' * (count != 1)}"


def listed(items: Iterable[object], most: int = _LISTED) -> str:
    """The first few items, and how many more there are.

    >>> listed(range(5), 2)
    '0, 1 and 3 more'
    """
    words = list(map(str, items))
    more = f" and {len(words) - most:,} more" if len(words) > most else ""
    return ", ".join(words[:most]) + more


def quoted(names: Iterable[str]) -> str:
    """Every name, each in quotation marks."""
    return ", ".join(f'"{name}"' for name in names)


def joined(items: Iterable[str], conjunction: str = "and") -> str:
    """Every item, as a sentence lists them.

    >>> joined(["a", "b", "c"], "or")
    'a, b or c'
    """
    *earlier, last = items
    return f"{', '.join(earlier)} {conjunction} {last}" if earlier else last


def capitalised(text: str) -> str:
    """The text with a capital first letter, and the rest as it was."""
    return text[:1].upper() + text[1:]


def fold(name: str) -> str:
    """A name without its case and padding."""
    return " ".join(unicodedata.normalize("NFKC", name).casefold().split())


def bare(name: str) -> str:
    """A name without its case, spaces and punctuation, as `Table.find` takes it."""
    return re.sub(r"[\W_]", "", fold(name))


def unused_note(names: Sequence[str]) -> list[str]:
    """A note on the columns that are not used, if there are any."""
    return [f"Columns that are not used: {quoted(names)}."] if names else []
