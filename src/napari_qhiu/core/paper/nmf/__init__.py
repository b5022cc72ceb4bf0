"""Q-US/PS-NMF: restarts on a small sample of the pixels, then a finish on all of them."""
