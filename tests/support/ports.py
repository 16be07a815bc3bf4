"""Loopback ports for tests that start servers."""

import atexit
import socket
from contextlib import ExitStack

# Below every common system's ephemeral range, so that no outgoing connection takes one meanwhile.
FIRST, LAST = 13000, 32000
# A block is made of strides. Each stride has a port just below FIRST, and holding that is the claim on it.
STRIDE = 50

_claims = ExitStack()
atexit.register(_claims.close)


def _bind(port):
    holder = socket.socket()
    try:
        holder.bind(("127.0.0.1", port))
    except OSError:
        holder.close()
        return None
    return holder


def _claim(base, n):
    """Blocks that overlap share a stride, so the kernel lets only one process have either."""
    strides = -(-n // STRIDE)
    claims = [FIRST - 1 - (base - FIRST) // STRIDE - stride for stride in range(strides)]
    held = []
    for port in [*claims, *range(base, base + n)]:
        if (holder := _bind(port)) is None:
            break
        held.append(holder)
    free = len(held) == strides + n
    kept = held[:strides] if free else []
    for holder in kept:
        _claims.enter_context(holder)
    for holder in held[len(kept) :]:
        holder.close()
    return free


def free_port_block(n=50):
    """The first of `n` free ports in a row, which no other caller gets until this process ends."""
    for base in range(FIRST, LAST - n, STRIDE):
        if _claim(base, n):
            return base
    raise RuntimeError(f"no {n} free ports in a row between {FIRST} and {LAST}")
