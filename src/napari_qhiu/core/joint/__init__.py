"""Our default: the spectra are fitted together with a smooth background."""
