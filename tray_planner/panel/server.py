"""The web server, on a thread of its own."""

from __future__ import annotations

import asyncio
import json
import logging
import os
import threading
from collections.abc import Awaitable, Callable
from pathlib import Path

from aiohttp import web

from tray_planner.panel import limits
from tray_planner.panel.access import PROTOCOL, Access
from tray_planner.panel.backend import Backend, Json
from tray_planner.panel.clients import PageClient
from tray_planner.station import InputError

Handler = Callable[[web.Request], Awaitable[web.StreamResponse]]

# Seconds between two looks at the state.
REFRESH = 0.1
MOST_ADDRESSES = 256
_PAGE = Path(__file__).with_name("page")
_TYPES = {
    ".html": "text/html",
    ".css": "text/css",
    ".js": "text/javascript",
    ".svg": "image/svg+xml",
}
_HEADERS = {
    "Content-Security-Policy": (
        "default-src 'self'; img-src 'self' blob:; object-src 'none'; base-uri 'none'; "
        "form-action 'none'; frame-ancestors 'none'"
    ),
    "Cross-Origin-Resource-Policy": "same-origin",
    "Referrer-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
    "Cache-Control": "no-store",
}


class PanelServer:
    """Listens from when it is made until `close`. Raises InputError if it cannot.

    `on_error` is called with any bug. Nothing that a client sends is logged, as it may hold the
    token.
    """

    def __init__(
        self, backend: Backend, access: Access, on_error: Callable[[Exception], None]
    ) -> None:
        self._backend, self._access, self._on_error = backend, access, on_error
        self._files = {f"/{file.name}": file for file in _PAGE.iterdir() if file.suffix in _TYPES}
        self._files["/"] = self._files.pop("/index.html")
        self._values: Json = {}
        self._sections: dict[str, str] = {}
        self._clients: dict[asyncio.Transport, PageClient | None] = {}
        self._rates: dict[tuple[str | None, bool], limits.RateLimit] = {}
        self._is_uploading = False
        self._loop = asyncio.new_event_loop()
        try:
            self._runner = self._loop.run_until_complete(self._listen())
        except OSError as error:
            self._loop.close()
            cause = os.strerror(error.errno) if error.errno and error.errno > 0 else error
            place = f"{access.address} port {access.port}"
            raise InputError(f"the panel cannot listen on {place}: {cause}") from error
        self.url = access.url(self._runner.addresses[0][1])
        self._refreshing = self._loop.create_task(self._refresh())
        self._thread = threading.Thread(target=self._loop.run_forever, name="panel", daemon=True)
        self._thread.start()

    @property
    def clients(self) -> int:
        """How many pages are open."""
        return len(self._clients)

    def close(self) -> None:
        """Drops every page, and stops listening."""
        asyncio.run_coroutine_threadsafe(self._shut_down(), self._loop).result()
        self._loop.call_soon_threadsafe(self._loop.stop)
        self._thread.join()
        self._loop.close()

    async def _listen(self) -> web.AppRunner:
        @web.middleware
        async def guarded(request: web.Request, handler: Handler) -> web.StreamResponse:
            return await self._guard(request, handler)

        async def add_headers(_: web.Request, response: web.StreamResponse) -> None:
            response.headers.update(_HEADERS)

        app = web.Application(middlewares=[guarded], client_max_size=limits.MOST_UPLOAD_BYTES + 1)
        app.on_response_prepare.append(add_headers)
        app.add_routes([web.get(path, self._file) for path in self._files])
        app.router.add_get("/ready", self._ready)
        app.router.add_get("/socket", self._socket)
        app.router.add_get("/picture", self._picture)
        app.router.add_post("/photo", self._photo)
        # aiohttp would log a malformed request, token and all.
        silent = logging.Logger("panel", logging.CRITICAL + 1)
        runner = web.AppRunner(
            app, access_log=None, logger=silent, shutdown_timeout=0.2, auto_decompress=False
        )
        await runner.setup()
        await web.TCPSite(runner, self._access.address, self._access.port).start()
        return runner

    async def _shut_down(self) -> None:
        for transport in self._clients:
            transport.abort()
        await self._runner.cleanup()
        others = asyncio.all_tasks() - {asyncio.current_task()}
        for task in others:
            task.cancel()
        await asyncio.gather(*others, return_exceptions=True)

    async def _guard(self, request: web.Request, handler: Handler) -> web.StreamResponse:
        if cause := self._access.refusal(request.headers, is_page=request.path == "/"):
            raise web.HTTPForbidden(text=cause)
        has_token = self._access.admits(request.headers)
        if len(self._rates) > MOST_ADDRESSES:
            self._rates.clear()
        # Counted apart, so that a stranger cannot use up the operator's share.
        key = request.remote, has_token
        if not self._rates.setdefault(key, limits.RateLimit(limits.REQUEST_RATE)).allows():
            raise web.HTTPTooManyRequests(text="too many requests; wait a moment")
        # The page's own files hold nothing of the station, and must load to ask for the token.
        if not has_token and request.path not in self._files:
            raise web.HTTPUnauthorized(text="the token is missing or wrong")
        try:
            return await handler(request)
        except InputError as error:
            raise web.HTTPBadRequest(text=str(error)) from None
        except (web.HTTPException, ConnectionError):
            raise
        except Exception as error:
            self._on_error(error)
            raise web.HTTPInternalServerError(text="internal error; see the panel's log") from None

    async def _file(self, request: web.Request) -> web.Response:
        file = self._files[request.path]
        return web.Response(
            body=file.read_bytes(), content_type=_TYPES[file.suffix], charset="utf-8"
        )

    async def _ready(self, _: web.Request) -> web.Response:
        """A browser is not told why its socket is refused, so the page asks here first."""
        if len(self._clients) >= limits.MOST_CLIENTS:
            cause = f"{limits.MOST_CLIENTS} pages are open already; close one of them"
            raise web.HTTPServiceUnavailable(text=cause)
        return web.Response(text="ready")

    async def _picture(self, _: web.Request) -> web.Response:
        if not (picture := self._backend.picture):
            raise web.HTTPNotFound(text="there is no picture yet")
        return web.Response(body=picture, content_type="image/jpeg")

    async def _photo(self, request: web.Request) -> web.Response:
        most = limits.MOST_UPLOAD_BYTES
        if (request.content_length or 0) > most:
            cause = f"the photo is larger than the limit of {most // 10**6} MB"
            raise web.HTTPRequestEntityTooLarge(most, request.content_length or 0, text=cause)
        if self._is_uploading:
            raise web.HTTPTooManyRequests(text="another photo is on its way; wait a moment")
        self._is_uploading = True
        try:
            await self._backend.upload(await asyncio.wait_for(request.read(), limits.UPLOAD_TIME))
        except asyncio.TimeoutError:
            raise web.HTTPRequestTimeout(text="the photo took too long to arrive") from None
        finally:
            self._is_uploading = False
        return web.Response(text="taken")

    async def _socket(self, request: web.Request) -> web.StreamResponse:
        await self._ready(request)
        offered = request.headers.get("Sec-WebSocket-Protocol", PROTOCOL).split(",")
        if PROTOCOL not in map(str.strip, offered):
            raise web.HTTPBadRequest(text=f"the socket speaks only {PROTOCOL}")
        socket = web.WebSocketResponse(
            protocols=[PROTOCOL],
            max_msg_size=limits.MOST_MESSAGE_BYTES,
            heartbeat=limits.SEND_TIME,
            compress=False,
        )
        if (transport := request.transport) is None:
            raise ConnectionResetError
        self._clients[transport] = None
        try:
            await socket.prepare(request)
            self._update()
            client = PageClient(socket, self._backend, self._sections, self._on_error)
            self._clients[transport] = client
            await client.serve()
            # A goodbye would wait for a page that may be taking nothing.
            transport.abort()
        finally:
            del self._clients[transport]
        return socket

    async def _refresh(self) -> None:
        while True:
            await asyncio.sleep(REFRESH)
            if self._clients:
                self._update()

    def _update(self) -> None:
        try:
            for name, value in self._backend.sections().items():
                if name not in self._values or self._values[name] != value:
                    self._sections[name] = json.dumps(value, allow_nan=False)
                    self._values[name] = value
                    for client in filter(None, self._clients.values()):
                        client.wake()
        except Exception as error:
            self._on_error(error)
