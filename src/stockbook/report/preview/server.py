"""Serving a preview from memory, to this machine alone."""

import json
import mimetypes
import threading
import uuid
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from http import HTTPStatus
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from typing import Any, NamedTuple
from urllib.parse import unquote, urlsplit

from stockbook.errors import InputError, Problem
from stockbook.report.render import ASSETS

HOST = "127.0.0.1"
USUAL_PORT = 4848

_WAITING = (
    b'<!doctype html><html lang="en"><head><meta charset="utf-8"><title>Preview</title>'
    b'<link rel="icon" href="data:,"></head><body style="font: 16px sans-serif"><main><p>'
    b'This page is not in the preview yet. <a href="/">Go to the first page.</a></p></main>'
    b"</body></html>"
)


class Edition(NamedTuple):
    """The files of one rendering, by their paths. ``home`` is the page to open."""

    files: dict[str, bytes]
    home: str
    version: str


@dataclass
class Site:
    """The last pages that were made, and what the open page should say over them."""

    edition: Edition = field(default_factory=lambda: Edition({}, "", "none"))
    errors: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    doing: Callable[[], str] = str

    def show(self, files: dict[str, bytes], home: str) -> None:
        if files != self.edition.files:
            self.edition = Edition(files, home, uuid.uuid4().hex)


class _Handler(BaseHTTPRequestHandler):
    server: Any

    def do_GET(self) -> None:
        site: Site = self.server.site
        files, home, version = site.edition
        name = unquote(urlsplit(self.path).path).removeprefix("/")
        # Another name would be that of a web site which had pointed itself at this machine.
        if self.headers.get("Host", "").rsplit(":", 1)[0] not in (HOST, "localhost"):
            self.send_error(HTTPStatus.FORBIDDEN)
        elif name == ".state":
            state = {"version": version, "errors": site.errors, "notes": site.notes}
            self._send(json.dumps(state | {"doing": site.doing()}).encode(), "application/json")
        elif name == ".preview.js":
            self._send((ASSETS / "preview.js").read_bytes(), "text/javascript")
        elif not name and home:
            self._send(b"", "text/plain", HTTPStatus.FOUND, Location=f"/{home}")
        elif not name or name.endswith(".html"):
            script = f'<script src="/.preview.js" data-version="{version}"></script></body>'
            page = script.encode().join(files.get(name, _WAITING).rsplit(b"</body>", 1))
            status = HTTPStatus.NOT_FOUND if name and name not in files else HTTPStatus.OK
            self._send(page, "text/html; charset=utf-8", status)
        elif name in files:
            self._send(files[name], mimetypes.guess_type(name)[0] or "application/octet-stream")
        else:
            self.send_error(HTTPStatus.NOT_FOUND)

    def _send(self, content: bytes, kind: str, status: int = HTTPStatus.OK, **headers: str) -> None:
        headers |= {"Content-Type": kind, "Content-Length": str(len(content))}
        self.send_response(status)
        for name, value in (headers | {"Cache-Control": "no-store"}).items():
            self.send_header(name, value)
        self.end_headers()
        self.wfile.write(content)

    def handle(self) -> None:
        # A page that reloads drops its requests.
        with suppress(ConnectionError):
            super().handle()

    def log_message(self, format: str, *args: Any) -> None:
        pass


@contextmanager
def serving(site: Site, port: int | None = None) -> Iterator[str]:
    """Serve inside the block, and give the address. By default, on the usual port or a free one."""
    for choice in (USUAL_PORT, 0) if port is None else (port,):
        try:
            server: Any = ThreadingHTTPServer((HOST, choice), _Handler)
            break
        except OSError as error:
            cause = f"Port {choice} cannot be used ({error.strerror})."
    else:
        raise InputError(Problem(cause, "Name another with --port, or leave that out."))
    server.site = site
    threading.Thread(target=server.serve_forever, args=[0.1], daemon=True).start()
    try:
        yield f"http://{HOST}:{server.server_port}/"
    finally:
        server.shutdown()
        server.server_close()
