"""The Measure dock, with a file for each of its tools."""
