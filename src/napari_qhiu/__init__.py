"""Turn Raman maps of tissue into maps of chemistry. The API is in `core` and `io`."""

__version__ = "0.2.0"
