"""Counts and lists, as messages write them."""

from collections.abc import Iterable


def counted(count: int, noun: str, plural: str | None = None) -> str:
    """Return a count with its noun, whose plural ends in s unless it is given.

    Examples
    --------
    >>> counted(1200, "pixel"), counted(1, "value was", "values were")
    ('1,200 pixels', '1 value was')
    """
    return f"{count:,} {noun if count == 1 else plural or noun + 's'}"


def listed(items: Iterable[object], most: int = 8) -> str:
    """Return the first few items, and how many more there are.

    Examples
    --------
    >>> listed("abcde", 3)
    'a, b, c and 2 more'
    """
    texts = [str(item) for item in items]
    return ", ".join(texts[:most]) + (f" and {len(texts) - most} more" if len(texts) > most else "")
