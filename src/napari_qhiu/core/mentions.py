"""Warnings that name components, which must follow a renaming or a merge."""

import re
from itertools import compress

from .arrays import Array

# How every warning about components begins, in this release and in the results of earlier ones.
# A name may be a common word or a sample's too, so only its place in such a sentence marks it.
_ABOUT_COMPONENTS = (
    r"{name} is (?:hardly identified|absent|mostly the derivative)\b",
    r"{name} follows (?:the rows|the columns|single samples)\b",
    r"{name} and {name} (?:have the same spectrum|are nearly collinear|differ mostly by a derivative)\b",
    r"{name} (?:was purified|has no clear)\b",
)
_ABOUT_KNOWN_SPECTRA = (
    r"{name} has a background of its own\b",
    r"{name} was adjusted to the data's instrument\b",
    r"{name} falls [\d,]+ bands? short\b",
    r"{name}: [\d,]+ missing values? (?:was|were) (?:interpolated|left out)\.",
)


def mentioned(warning: str, names: list[str], known: list[bool]) -> re.Match[str] | None:
    """Match a warning that opens with the names of components. They are its groups."""
    for openings, subjects in (
        (_ABOUT_COMPONENTS, names),
        (_ABOUT_KNOWN_SPECTRA, list(compress(names, known))),
    ):
        any_name = f"({'|'.join(map(re.escape, subjects))})"
        for opening in openings if subjects else ():
            if found := re.match(opening.format(name=any_name), warning):
                return found
    return None


def reworded(warning: str, names: list[str], known: list[bool], new_names: list[str]) -> str:
    if (found := mentioned(warning, names, known)) is None:
        return warning
    new = [new_names[names.index(name)] for name in found.groups()]
    return " and ".join(new) + warning[found.end(len(new)) :]


def purity_notes(names: list[str], purified: Array | None) -> list[str]:
    return [
        f"{name} was purified: {share:.0%} of its signal was the spectrum of what surrounds it, and now "
        "counts there."
        for name, share in zip(names, () if purified is None else purified, strict=False)
        if share > 0
    ]
