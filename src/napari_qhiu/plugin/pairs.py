"""When singular pairs that were picked by number are still the same pairs."""

from dataclasses import fields

from ..core import Settings
from ..core.settings import BACKGROUND, SELECTION, UNMIXING
from ..core.words import listed

# The settings that leave the SVD as it is. After any other, pair 7 may not be the one that the user saw.
AFTER_SVD = {"shifts", *SELECTION, *BACKGROUND, *UNMIXING}


def same_svd(one: Settings, other: Settings) -> bool:
    names = {field.name for field in fields(Settings)} - AFTER_SVD
    return all(getattr(one, name) == getattr(other, name) for name in names)


def hand_picked(settings: Settings) -> str:
    chosen = {"keep": settings.keep, "drop": settings.drop}
    return "; ".join(f"{verb} {listed(pairs, len(pairs))}" for verb, pairs in chosen.items() if pairs)
