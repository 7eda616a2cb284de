"""Serve the page on the loopback address, to whoever has its token and to nobody else."""

import json
import secrets
import socket
import threading
import webbrowser
from contextlib import suppress
from pathlib import Path

import uvicorn
from starlette.applications import Starlette
from starlette.concurrency import run_in_threadpool
from starlette.datastructures import Headers, QueryParams
from starlette.requests import Request
from starlette.responses import HTMLResponse, JSONResponse, PlainTextResponse, Response
from starlette.routing import Route
from starlette.types import ASGIApp, Receive, Scope, Send

from .. import limits
from ..errors import InputError, SaltvapError
from ..files import describe_os_error
from ..model.result import Json
from ..workers import Worker, WorkerStopped
from . import folder

_ADDRESS = "127.0.0.1"
_STATIC = Path(__file__).with_name("static")
_SCRIPTS = ("common.js", "library.js", "worksheet.js", "panels.js", "editor.js", "start.js")
_QUICK, _SLOW = ("outline", "solve"), ("plot", "table", "check", "export", "report")
_POLICY = (
    "default-src 'none'; script-src 'nonce-{}'; style-src 'unsafe-inline'; img-src data:; "
    "connect-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'"
)
_HEADERS = {
    "Cache-Control": "no-store",
    "Referrer-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
}


def join_scripts() -> str:
    """Return the page's scripts as the one module that is served."""
    return "\n".join((_STATIC / name).read_text("utf-8") for name in _SCRIPTS)


class _Guard:
    """Middleware that refuses a request from anywhere but the page.

    The check of Host stops a name that is pointed at this machine, and that of Origin a page from elsewhere.
    The token is never a cookie, since a browser would send that to every port.
    """

    def __init__(self, app: ASGIApp, token: str, port: int) -> None:
        self.app, self.token = app, token.encode()
        self.hosts = {f"{_ADDRESS}:{port}", f"localhost:{port}"}

    def find_refusal(self, scope: Scope) -> Response | None:
        """Return the response that refuses a request, or None if it may pass."""
        headers = Headers(scope=scope)
        host, length = headers.get("host", ""), headers.get("content-length", "0")
        token = headers.get("x-token") or QueryParams(scope["query_string"]).get("token", "")
        if host not in self.hosts or headers.get("origin", f"http://{host}") != f"http://{host}":
            return PlainTextResponse("This page is only for the machine that it runs on.", 403)
        if not secrets.compare_digest(token.encode(), self.token):
            return PlainTextResponse("Use the whole address that saltvap open printed, with its token.", 403)
        if "transfer-encoding" in headers:
            return PlainTextResponse("A request must state its length.", 411)
        if int(length) > limits.REQUEST_BYTES:
            return PlainTextResponse("That is too large for the page; use saltvap table.", 413)
        return None

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        await (self.find_refusal(scope) or self.app)(scope, receive, send)


class _Site:
    """The routes of the server, with one worker for quick requests and one for slow ones."""

    def __init__(self, start: Json) -> None:
        self.start, self._saving = start, threading.Lock()
        # A worker lasts from one request to the next, since its plans and proofs make the next one quick.
        self.lanes = {lane: Worker[Json](f"{__package__}.actions:perform") for lane in ("quick", "slow")}
        for worker in self.lanes.values():
            worker.start()

    async def serve_page(self, _: Request) -> Response:
        """Return the page as one file, so that nothing else needs the token."""
        nonce = secrets.token_urlsafe()
        text = (_STATIC / "page.html").read_text("utf-8")
        text = text.replace("<!--style-->", f"<style>{(_STATIC / 'page.css').read_text('utf-8')}</style>")
        text = text.replace(
            "<!--script-->", f'<script type="module" nonce="{nonce}">{join_scripts()}</script>'
        )
        return HTMLResponse(text, headers=_HEADERS | {"Content-Security-Policy": _POLICY.format(nonce)})

    async def serve_api(self, request: Request) -> Response:
        """Answer a POST to /api/ACTION with JSON, or with status 400 if it is malformed."""
        try:
            data = json.loads(await request.body())
            found = await run_in_threadpool(self.dispatch, request.path_params["action"], data)
        except SaltvapError as error:
            found = {"error": str(error)}
        except (ValueError, KeyError, TypeError, RecursionError):
            return PlainTextResponse("The page makes no such request.", 400)
        return JSONResponse(found, headers=_HEADERS)

    def dispatch(self, action: str, data: Json) -> Json:
        """Return the reply to an action, from a worker if it needs the model."""
        if action in (*_QUICK, *_SLOW):
            try:
                return self.lanes["quick" if action in _QUICK else "slow"].run(action, data)
            except WorkerStopped:
                return {"error": "Cancelled.", "cancelled": True}
        match action:
            case "start":
                return self.start | folder.list_catalogue()
            case "source":
                return folder.read_with_version(str(data["sheet"]))
            case "save":
                with self._saving:
                    return folder.save_if_unchanged(
                        str(data["sheet"]), str(data["text"]), str(data["version"])
                    )
            case "cancel":
                self.lanes[data["lane"]].cancel()
                return {}
        raise KeyError(action)


def serve(start: Json, port: int, browse: bool) -> None:
    """Serve the page until Ctrl-C.

    `start` has the first `sheet`, `part`, `case` and `values`, and the `starter` of a new sheet.
    """
    if not 0 <= port < 2**16:
        raise InputError("a port is a number from 0 to 65535")
    if start["sheet"]:
        folder.read_with_version(start["sheet"])
    try:
        listener = socket.create_server((_ADDRESS, port))
    except OSError as error:
        raise InputError(f"cannot listen on port {port}: {describe_os_error(error)}") from None
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    site, token, port = _Site(start), secrets.token_urlsafe(24), listener.getsockname()[1]
    app = Starlette(
        routes=[Route("/", site.serve_page), Route("/api/{action}", site.serve_api, methods=["POST"])]
    )
    config = uvicorn.Config(
        _Guard(app, token, port), log_level="critical", lifespan="off", ws="none", timeout_graceful_shutdown=1
    )
    address = f"http://{_ADDRESS}:{port}/?token={token}"
    print(address, "The page is at that address. Ctrl-C stops it.", sep="\n", flush=True)
    if browse:
        threading.Thread(target=webbrowser.open, args=(address,), daemon=True).start()
    try:
        with suppress(KeyboardInterrupt):
            uvicorn.Server(config).run([listener])
    finally:
        for lane in site.lanes.values():
            lane.close()
