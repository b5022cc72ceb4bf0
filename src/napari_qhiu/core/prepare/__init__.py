"""From the samples as given to clean spectra on one axis, block by block."""
