"""Everything that imports napari or Qt. Nothing is imported here, so that napari starts quickly."""
