"""Checks the samples, brings them to one axis, and repairs or masks what is broken."""
