"""Opens a browser without the token on its command line, which other users can read.

A private file would not do: a browser in a snap, or outside WSL, cannot read one.
"""

import contextlib
import os
import secrets
import time
from pathlib import Path

_SECONDS_VALID = 120


def _owner_of_port(port: int) -> int | None:
    """The user whose socket that is, if this system has it."""
    with contextlib.suppress(OSError):
        for line in Path("/proc/net/tcp").read_text().splitlines()[1:]:
            _, local, _, _, _, _, _, user, *_ = line.split()
            if local == f"0100007F:{port:04X}":
                return int(user)
    return None


class Tickets:
    """Each lets one browser in, soon, and not another user's."""

    def __init__(self) -> None:
        self._issued: dict[str, float] = {}

    def issue(self) -> str:
        ticket = secrets.token_urlsafe(24)
        self._issued[ticket] = time.monotonic()
        return ticket

    def redeem(self, ticket: str, from_port: int) -> bool:
        # WSL relays a connection as root.
        if _owner_of_port(from_port) not in (None, 0, os.getuid()):
            return False
        issued = self._issued.pop(ticket, None)
        return issued is not None and time.monotonic() - issued < _SECONDS_VALID
