"""Cubes, results and drawn regions as napari layers."""
