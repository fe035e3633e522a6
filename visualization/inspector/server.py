"""The inspector's server. It listens on loopback, and answers only its own page."""

import json
import os
import socket
import threading
import webbrowser
from collections.abc import Awaitable, Callable
from contextlib import suppress
from typing import Any, Protocol

import uvicorn
from starlette.applications import Starlette
from starlette.concurrency import run_in_threadpool
from starlette.requests import Request
from starlette.responses import HTMLResponse, JSONResponse, PlainTextResponse, Response
from starlette.routing import Route

from abm import InputError

_MOST_REQUEST_BYTES = 2**20

Handler = Callable[[Request], Awaitable[Response]]


class Backend(Protocol):
    """Each method takes the page's what-if, and raises `InputError` if it is no good."""

    def run(self, request: Any) -> dict[str, Any]: ...

    def download(self, request: Any) -> dict[str, Any]: ...


def listen(port: int | None) -> socket.socket:
    try:
        return socket.create_server(("127.0.0.1", port or 0))
    except OSError as error:
        reason = os.strerror(error.errno or 0).lower()
        raise InputError(f"Cannot serve on port {port}: {reason}. Choose another, or leave out --port.") from error


def serve(listener: socket.socket, page: str, backend: Backend | None, open_browser: bool) -> None:
    """Serve until Ctrl-C."""
    port = listener.getsockname()[1]
    print(f"The inspector is at http://127.0.0.1:{port}/ (Ctrl-C stops it).", flush=True)
    if open_browser:
        threading.Thread(target=webbrowser.open, args=(f"http://127.0.0.1:{port}/",), daemon=True).start()
    config = uvicorn.Config(application(page, backend, port), log_level="warning", timeout_graceful_shutdown=1)
    with suppress(KeyboardInterrupt):
        uvicorn.Server(config).run([listener])


def application(page: str, backend: Backend | None, port: int) -> Starlette:
    hosts = {f"{name}:{port}".removesuffix(":80") for name in ("127.0.0.1", "localhost")}
    one_at_a_time = threading.Lock()

    def guarded(handler: Handler) -> Handler:
        """The Host check stops DNS rebinding, and the Origin check stops other pages in the same browser."""

        async def handle(request: Request) -> Response:
            host = request.headers.get("host")
            if host not in hosts or request.headers.get("origin", f"http://{host}") != f"http://{host}":
                return PlainTextResponse("The inspector answers only its own page.", 403)
            return await handler(request)

        return handle

    async def home(request: Request) -> Response:
        return HTMLResponse(page, headers={"Cache-Control": "no-store", "X-Frame-Options": "DENY"})

    def answering(method: Callable[[Any], dict[str, Any]]) -> Handler:
        def answer(what_if: Any) -> Response:
            try:
                with one_at_a_time:
                    return JSONResponse(method(what_if))
            except InputError as error:  # an answer for the page to show, and no fault of the request's form
                return JSONResponse({"error": str(error)})

        async def handle(request: Request) -> Response:
            body = b""
            async for chunk in request.stream():
                body += chunk
                if len(body) > _MOST_REQUEST_BYTES:
                    return PlainTextResponse("The request is too large.", 413)
            try:
                what_if = json.loads(body)
            except (ValueError, RecursionError):
                return PlainTextResponse("The request is not JSON.", 400)
            return await run_in_threadpool(answer, what_if)

        return handle

    methods = {"/run": backend.run, "/download": backend.download} if backend else {}
    posts = [Route(path, guarded(answering(method)), methods=["POST"]) for path, method in methods.items()]
    return Starlette(routes=[Route("/", guarded(home)), *posts])
