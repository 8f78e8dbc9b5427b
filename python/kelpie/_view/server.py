"""Serves the page and its socket, on loopback, to those who have the token."""

import asyncio
import json
import logging
import re
import secrets
import threading
import time
from pathlib import Path
from typing import Any

from tornado import httpserver, netutil, web, websocket

from .. import _native
from .player import FAILURES, Player, Wish
from .tickets import Tickets

PAGE = Path(__file__).parent / "page"
TYPES = {".js": "text/javascript", ".css": "text/css"}
ASSETS = {path.name: path for path in PAGE.iterdir() if path.suffix in TYPES}
LOOPBACK = ("127.0.0.1", "localhost", "[::1]")
LARGEST_MESSAGE = 64 * 1024
MOST_PAGES = 16
# A frame's way to the screen and back, in seconds, beyond which the sample changes.
QUICK, SLOW = 0.1, 0.3
FEWEST_SHOWN, MOST_SHOWN = 2000, 2_000_000


def _without_token(record: logging.LogRecord) -> bool:
    """Tornado logs the address of a request that is malformed."""
    record.msg, record.args = re.sub(r"token=[\w%-]+", "token=...", record.getMessage()), None
    return True


class Guarded(web.RequestHandler):
    def set_default_headers(self) -> None:
        self.set_header("Cache-Control", "no-store")
        self.set_header("Referrer-Policy", "no-referrer")
        self.set_header("X-Content-Type-Options", "nosniff")

    def prepare(self) -> None:
        # Any port will do in Host, since ssh may forward another.
        own = f"http://{self.request.host}"
        if (
            self.request.host_name not in LOOPBACK
            or self.request.headers.get("Origin", own) != own
            or not self.is_allowed()
        ):
            raise web.HTTPError(403)

    def is_allowed(self) -> bool:
        given = self.request.query_arguments.get("token", [b""])[0]
        return secrets.compare_digest(given, self.settings["token"].encode())

    def write_error(self, status_code: int, **_: Any) -> None:
        self.set_header("Content-Type", "text/plain")
        self.finish(f"{status_code}: open the whole address that `kelpie view` printed\n")


class Page(Guarded):
    def get(self) -> None:
        token, nonce = self.settings["token"], secrets.token_hex(16)
        self.set_header(
            "Content-Security-Policy",
            f"default-src 'none'; script-src 'self' 'nonce-{nonce}'; style-src 'self'; "
            "connect-src 'self'; img-src data:; base-uri 'none'; form-action 'none'",
        )
        # So that modules import each other with the token.
        imports = json.dumps(
            {"imports": {f"./{name}": f"./{name}?token={token}" for name in ASSETS}}
        )
        text = (PAGE / "index.html").read_text(encoding="utf-8")
        self.finish(text.format(token=token, nonce=nonce, imports=imports))


class Entrance(Guarded):
    def is_allowed(self) -> bool:
        connection: Any = self.request.connection
        tickets: Tickets = self.settings["tickets"]
        return tickets.redeem(self.request.query, connection.context.address[1])

    def get(self) -> None:
        self.redirect(f"/?token={self.settings['token']}")


class Asset(Guarded):
    def get(self, name: str) -> None:
        if name not in ASSETS:
            raise web.HTTPError(404)
        self.set_header("Content-Type", f"{TYPES[ASSETS[name].suffix]}; charset=utf-8")
        self.finish(ASSETS[name].read_bytes())


class SavedConfig(Guarded):
    async def get(self) -> None:
        self.set_header("Content-Type", "text/plain; charset=utf-8")
        try:
            self.write(await asyncio.wrap_future(self.settings["player"].saved_config()))
        except FAILURES as failure:
            self.set_status(409)
            self.write(str(failure))


class Socket(Guarded, websocket.WebSocketHandler):
    """At most one frame is on its way, so a page that stops reading costs no more than that."""

    def open(self, *_: str, **__: str) -> None:
        self._player: Player = self.settings["player"]
        self._loop = asyncio.get_running_loop()
        self._wish = Wish(self._deliver)
        self._is_writing = self._is_asking = self._is_ready = False
        self._sent_at = 0.0
        self.set_nodelay(True)
        self.settings["pages"].add(self)
        if len(self.settings["pages"]) > MOST_PAGES:
            self.close(1013, f"the limit is {MOST_PAGES} pages")

    def on_close(self) -> None:
        self.settings["pages"].discard(self)
        if hasattr(self, "_wish"):
            self._player.forget(self._wish)

    def on_message(self, text: str | bytes) -> None:
        try:
            order = json.loads(text)
        except (ValueError, RecursionError):
            order = None
        match order:
            case {"do": "ready"}:
                self._fit_sample()
                self._is_ready = True
                self._ask()
            case {"do": "colour", "property": str(name)}:
                self._wish.colour = name
                self._player.order({"do": "show"})
            case {"do": str()}:
                self._player.order(order)
            case _:
                self.close(1003, "not an order")

    def _fit_sample(self) -> None:
        seconds, wish = time.monotonic() - self._sent_at, self._wish
        if self._sent_at and seconds > SLOW:
            wish.most = max(FEWEST_SHOWN, int(wish.most * max(0.25, 0.5 * SLOW / seconds)))
        elif self._sent_at and seconds < QUICK and wish.most < MOST_SHOWN:
            wish.most = min(MOST_SHOWN, 2 * wish.most)
            wish.version = -1
        self._sent_at = 0.0

    def _ask(self) -> None:
        if self._is_ready and not (self._is_writing or self._is_asking):
            self._is_ready, self._is_asking = False, True
            self._player.wish(self._wish)

    def _deliver(self, frame: bytes) -> None:
        asyncio.run_coroutine_threadsafe(self._write(frame), self._loop)

    async def _write(self, frame: bytes) -> None:
        self._is_asking, self._is_writing, self._sent_at = False, True, time.monotonic()
        try:
            await self.write_message(frame, binary=True)
        except websocket.WebSocketClosedError:
            return
        self._is_writing = False
        self._ask()


class Server:
    """It has its own thread, so that a notebook goes on."""

    def __init__(self, player: Player, port: int) -> None:
        try:
            self._sockets = netutil.bind_sockets(port, LOOPBACK[0])
        except OSError as error:
            player.close()
            raise _native.InputError(f"--port {port}: {error.strerror}") from None
        self._player, self._token = player, secrets.token_urlsafe(24)
        self.port: int = self._sockets[0].getsockname()[1]
        self.address = f"http://{LOOPBACK[0]}:{self.port}/?token={self._token}"
        self._tickets = Tickets()
        for log in ("tornado.general", "tornado.application"):
            logging.getLogger(log).addFilter(_without_token)
        self._closing = threading.Event()
        self._thread = threading.Thread(target=asyncio.run, args=[self._serve()], daemon=True)
        self._thread.start()

    def address_for_once(self) -> str:
        return f"http://{LOOPBACK[0]}:{self.port}/enter?{self._tickets.issue()}"

    async def _serve(self) -> None:
        pages: set[Socket] = set()
        application = web.Application(
            [
                ("/", Page),
                ("/enter", Entrance),
                ("/socket", Socket),
                ("/config.toml", SavedConfig),
                ("/(.*)", Asset),
            ],
            token=self._token,
            tickets=self._tickets,
            player=self._player,
            pages=pages,
            websocket_max_message_size=LARGEST_MESSAGE,
            log_function=lambda _: None,  # A log would hold the token.
        )
        server = httpserver.HTTPServer(
            application, max_body_size=LARGEST_MESSAGE, idle_connection_timeout=60
        )
        server.add_sockets(self._sockets)
        while not self._closing.is_set():
            await asyncio.sleep(0.1)
        server.stop()
        # Without the closing handshake, which a stalled page would never finish.
        for page in list(pages):
            if page.ws_connection and page.ws_connection.stream:
                page.ws_connection.stream.close()
        await server.close_all_connections()
        await asyncio.sleep(0.01)

    def close(self) -> None:
        self._player.close()
        self._closing.set()
        self._thread.join()
