"""Azure Personalizer's ids as names. Imported logs and live calls both come through here."""

from hashlib import blake2b

from cobandit.limits import NAME_BYTES

MOST_CHARACTERS = 256  # that Personalizer took, each of up to four bytes
_KEPT = 128  # bytes


def fitted(id_: str) -> str:
    """One that is too long for a name keeps its start, and a digest of the whole."""
    whole = id_.encode()
    if len(whole) <= NAME_BYTES:
        return id_
    return f"{whole[:_KEPT].decode(errors='ignore')}…{blake2b(whole, digest_size=16).hexdigest()}"
