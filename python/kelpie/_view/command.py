"""`kelpie view`."""

import argparse
import getpass
import os
import signal
import socket
import sys
import threading
import time
import webbrowser
from contextlib import suppress
from pathlib import Path

import h5py

from .. import _native
from .live import LiveSource
from .player import Player
from .server import Server
from .stored import StoredSource


def parse(words: list[str]) -> argparse.Namespace:
    parser = argparse.ArgumentParser("kelpie view", description="Watch in the browser.")
    add = parser.add_argument
    add("source", metavar="CONFIG|RUN.h5", help="a TOML file, a preset, a model's .py, or a run")
    add("--port", type=int, default=0, help="default: any that is free")
    add("--no-browser", action="store_true", help="only print the address")
    add("--set", action="append", default=[], metavar="KEY=VALUE", help="override a key")
    add("--backend", default="auto", help="auto, cuda, cpu or reference")
    add("--threads", type=int, default=0, help="default: this job's share of the cores")
    arguments = parser.parse_args(words)
    if not 0 <= arguments.port < 2**16:
        parser.error("--port: must be from 0 to 65535")
    return arguments


def source_of(arguments: argparse.Namespace) -> LiveSource | StoredSource:
    path = Path(arguments.source)
    if path.suffix.lower() == ".h5" or (path.is_file() and h5py.is_hdf5(path)):
        if arguments.set:
            raise _native.InputError(f"--set: {path} is a stored run, which cannot be changed")
        return StoredSource(path)
    config = _native.Config.load(arguments.source, arguments.set)
    return LiveSource(path.name, config, arguments.backend, arguments.threads)


def open_browser(server: Server) -> None:
    threading.Thread(target=webbrowser.open, args=[server.address_for_once()], daemon=True).start()


def view_command(words: list[str]) -> int:
    arguments = parse(words)
    try:
        server = Server(Player(source_of(arguments), plays_at_once=True), arguments.port)
    except (_native.InputError, _native.RunError) as error:
        print(f"kelpie: {error}", file=sys.stderr)
        return 2 if isinstance(error, _native.InputError) else 1
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    with suppress(KeyboardInterrupt):
        host, port = socket.gethostname(), server.port
        with suppress(KeyError, OSError):
            host = f"{getpass.getuser()}@{host}"
        print(f"From afar, first run: ssh -N -L {port}:127.0.0.1:{port} {host}", file=sys.stderr)
        print("Ctrl-C ends it.", file=sys.stderr)
        print(server.address, flush=True)
        if not arguments.no_browser and os.environ.keys() & {
            "DISPLAY",
            "WAYLAND_DISPLAY",
            "BROWSER",
            "WSL_DISTRO_NAME",
        }:
            open_browser(server)
        while True:
            time.sleep(3600)
    server.close()
    return 0
