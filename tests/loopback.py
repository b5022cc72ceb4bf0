"""A web server on this machine, for tests of downloads."""

import threading
from contextlib import contextmanager
from functools import partial
from http.server import HTTPServer, SimpleHTTPRequestHandler
from types import SimpleNamespace


@contextmanager
def serving(tmp_path, monkeypatch):
    """Serve `.folder` at `.url` until `.stop()`. Downloads go to `.cache`."""
    folder, cache = tmp_path / "served", tmp_path / "cache"
    folder.mkdir()
    monkeypatch.setenv("QHIU_CACHE", str(cache))
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    server = HTTPServer(("127.0.0.1", 0), partial(SimpleHTTPRequestHandler, directory=folder))
    threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()

    def stop():
        server.shutdown()
        server.server_close()

    try:
        yield SimpleNamespace(
            folder=folder, cache=cache, url=f"http://127.0.0.1:{server.server_port}", stop=stop
        )
    finally:
        stop()
