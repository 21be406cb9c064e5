"""Carries calls between gRPC's C core and the event loop.

The stock server admits one call for each trip between two threads, which costs more than deciding.
`DirectServer` takes all that have arrived. It rests on grpcio's private binding, so it runs only on
the release that the tests cover, and any other gets the stock server.
"""

import logging
from collections.abc import Sequence

import grpc

log = logging.getLogger(__name__)

TESTED_GRPCIO = "1.86"  # which the `fast` extra installs


def server(options: Sequence[tuple[str, int]], release: str = grpc.__version__) -> grpc.aio.Server:
    if not release.startswith(f"{TESTED_GRPCIO}."):
        log.warning("calls cost more with grpcio %s: run pip install '.[fast]' in a clone", release)
        return grpc.aio.server(options=options)
    from cobandit_server.transport.direct_server import DirectServer

    return DirectServer(options)
