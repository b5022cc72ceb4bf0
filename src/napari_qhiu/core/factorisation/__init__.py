"""Q-US/PS-NMF."""
