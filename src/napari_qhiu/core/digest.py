"""Warnings about many samples, summed up to one line a kind. The result keeps them whole."""

import re
from collections.abc import Iterable
from dataclasses import dataclass

from .words import listed

# So many warnings of one kind are quicker to read than their summary. As many names stand in a summary.
FEW = 3
_VARYING = re.compile(r"(?<![\w.-])(-?\d+(?:,\d{3})*(?:\.\d+)?(?:e[-+]?\d+)?|'[^']*')")
# What stands before a colon is a sentence, not a name, if it has one of these.
_VERB = re.compile(r" (is|are|was|were|has|have|had|follows|differ) ")
_PLURAL = re.compile(r"\b(?:was|were)\b|s\b")
_LONG_LIST = re.compile(r"\(((?:[^(),]|\([^()]*\))+(?:, (?:[^(),]|\([^()]*\))+){8,})\)")


@dataclass(frozen=True)
class Digest:
    line: str
    details: tuple[str, ...] = ()
    """The warnings that the line stands for. Empty if the line is a whole warning itself."""


def summed_up(warnings: Iterable[str]) -> list[Digest]:
    """Return one line for each kind of warning, in the order of their first appearance.

    Warnings are of a kind if they read "NAME: text" and their texts differ only in numbers and quoted names.

    Examples
    --------
    >>> (digest,) = summed_up(f"cell {n}: {n} pixels were masked." for n in range(2, 9))
    >>> digest.line, len(digest.details)
    ('cell 2, cell 3, cell 4 and 4 more: 2 to 8 pixels were masked.', 7)
    """
    kinds: dict[tuple[bool, str], list[str]] = {}
    for warning in dict.fromkeys(warnings):
        name, _, text = warning.partition(": ")
        text = "" if _VERB.search(name) else text
        kind = (
            _PLURAL.sub("", _VARYING.sub(lambda found: "'" if found[0][0] == "'" else "#", text))
            if text
            else warning
        )
        kinds.setdefault((bool(text), kind), []).append(warning)
    digests: list[Digest] = []
    for alike in kinds.values():
        digests += [_joined(alike)] if len(alike) > FEW else map(_shortened, alike)
    return digests


def _joined(alike: list[str]) -> Digest:
    names, _, texts = zip(*(warning.partition(": ") for warning in alike), strict=True)
    pieces = [_VARYING.split(text) for text in texts]
    # The longest wording is the plural.
    wording = max(pieces, key=lambda parts: len("".join(parts[::2]))).copy()
    for place in range(1, len(wording), 2):
        wording[place] = _span(list(dict.fromkeys(parts[place] for parts in pieces)))
    return Digest(f"{listed(dict.fromkeys(names), FEW)}: {''.join(wording)}", tuple(alike))


def _span(values: list[str]) -> str:
    if len(values) == 1 or values[0].startswith("'"):
        return listed(values, FEW)
    values.sort(key=lambda text: float(text.replace(",", "")))
    return f"{values[0]} to {values[-1]}"


def _shortened(warning: str) -> Digest:
    """One warning may itself list every sample, in brackets."""
    line = _LONG_LIST.sub(lambda found: f"({listed(found[1].split(', '), FEW)})", warning)
    return Digest(line, () if line == warning else (warning,))
