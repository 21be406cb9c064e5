"""Files that an operator's command makes, and that the service's user must be able to open."""

import os
from contextlib import suppress
from pathlib import Path


def hand_over(made: Path, like: Path) -> None:
    """Gives `made` the owner and group of `like`, or if that is missing, of its folder."""
    model = (like if like.exists() else like.parent).stat()
    # Only root may give a file away, but any member may give it to a group.
    for owner in model.st_uid, -1:
        with suppress(OSError):
            os.chown(made, owner, model.st_gid, follow_symlinks=False)
            return
