"""What can be measured on maps: classes, ratios, bands and profiles, and where an image lies on them."""

from .bands import band_map
from .classes import Classes, classify, described
from .maps import Profile, is_scan, line_profile, place_image, ratio_map, scan_profile

__all__ = [
    "Classes",
    "Profile",
    "band_map",
    "classify",
    "described",
    "is_scan",
    "line_profile",
    "place_image",
    "ratio_map",
    "scan_profile",
]
