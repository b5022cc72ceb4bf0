"""The three algorithms of the paper, under its names: SVD-ADC, BGF and Q-US/PS-NMF."""
