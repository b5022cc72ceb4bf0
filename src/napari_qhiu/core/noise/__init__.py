"""SVD-ADC."""
