"""A gRPC server that behaves as a test wants it to."""

from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager

import grpc


@contextmanager
def stand_in(answer):
    """Its address. `answer(method, request, context)` gets the bytes of each call to cobandit."""

    class Handler(grpc.GenericRpcHandler):
        def service(self, details):
            if not details.method.startswith("/cobandit"):
                return None
            return grpc.unary_unary_rpc_method_handler(lambda *call: answer(details.method, *call))

    with ThreadPoolExecutor() as threads:
        server = grpc.server(threads, [Handler()])
        port = server.add_insecure_port("127.0.0.1:0")
        server.start()
        try:
            yield f"127.0.0.1:{port}"
        finally:
            server.stop(None).wait()
