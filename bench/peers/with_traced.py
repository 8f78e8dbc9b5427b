"""Kelpie, with the rule written in Python."""

from peers.protocol import serve
from peers.with_kelpie import TracedFlock

if __name__ == "__main__":
    serve(TracedFlock)
