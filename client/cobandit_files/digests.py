"""The hash from which the ids of imported rows and events are made. It must never change."""

from hashlib import blake2b


def digest(*parts: object) -> bytes:
    return blake2b(ascii(parts).encode(), digest_size=16).digest()
