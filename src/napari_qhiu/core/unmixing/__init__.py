"""From corrected samples to a result."""
