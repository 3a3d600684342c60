"""Sharing particles among threads."""


def spans(count: int, threads: int, width: int, block: int) -> list[range]:
    """Ranges of whole vectors, several to a thread so that a slow core holds nothing up."""
    if threads == 1 or count <= width:
        return [range(count)]
    rounds = min(32, -(-count // (threads * block)))
    size = -(-count // (threads * rounds * width)) * width
    if size > block:
        size -= size % block
    return [range(first, min(first + size, count)) for first in range(0, count, size)]
