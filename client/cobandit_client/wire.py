"""Parts of a message that are already encoded.

Encodings laid end to end decode as one message, so a large or repeated part need not pass through
protobuf, which would copy it several times or encode it again.
"""

from functools import lru_cache


def nested(field_number: int, encoded: bytes) -> bytes:
    """A message whose only field holds these bytes, or the message that they encode."""
    return _header(field_number, len(encoded)) + encoded


@lru_cache(maxsize=1024)
def _header(field_number: int, length: int) -> bytes:
    return _varint(field_number << 3 | 2) + _varint(length)


def _varint(value: int) -> bytes:
    """Seven bits to a byte, the lowest first. The top bit says that more follow."""
    return bytes([value]) if value < 128 else bytes([value & 127 | 128]) + _varint(value >> 7)
