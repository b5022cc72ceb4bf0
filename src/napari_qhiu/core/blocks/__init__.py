"""Passes over blocks of pixels: how they are cut, described and run."""
