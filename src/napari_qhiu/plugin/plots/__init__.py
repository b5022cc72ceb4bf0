"""The plots of the dock widgets."""
