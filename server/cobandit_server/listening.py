"""The server's ports."""

import socket
import ssl
from collections.abc import Iterator
from contextlib import contextmanager

import grpc
from prometheus_client import CollectorRegistry, disable_created_metrics, start_http_server

from cobandit_server.options import Address, Options, StartError


def check_exposure(options: Options, has_keys: bool) -> None:
    protections = {"TLS (--tls-cert)": options.tls_cert, "a key (cobandit key create)": has_keys}
    missing = [name for name, present in protections.items() if not present]
    for address in [options.listen, *([options.http.address] if options.http else [])]:
        if not address.is_loopback() and missing and not options.allow_insecure:
            raise StartError(
                f"{address} can be reached from other machines, so it needs "
                f"{' and '.join(missing)}, or else --allow-insecure"
            )


def credentials(options: Options) -> grpc.ServerCredentials | None:
    cert, key, client_ca = options.tls_cert, options.tls_key, options.tls_client_ca
    if not (cert or key or client_ca):
        return None
    if not (cert and key):
        raise StartError("TLS needs both --tls-cert and --tls-key")
    try:
        # gRPC would only say that it cannot bind.
        trial = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
        trial.load_cert_chain(cert, key, password=b"")
        if client_ca:
            trial.load_verify_locations(client_ca)
    except OSError as error:
        raise StartError(f"the TLS files are not PEM, or do not match: {error}") from None
    return grpc.ssl_server_credentials(
        [(key.read_bytes(), cert.read_bytes())],
        root_certificates=client_ca.read_bytes() if client_ca else None,
        require_client_auth=client_ca is not None,
    )


def claim(address: Address, *, shared: bool = False) -> socket.socket:
    """Binds a port that no other server holds, unless it is `shared`, and does not listen on it."""
    try:
        family, kind, _, _, where = socket.getaddrinfo(*address, type=socket.SOCK_STREAM)[0]
    except (OSError, UnicodeError) as error:
        raise StartError(f"cannot listen on {address}: {error}") from None
    claimed = socket.socket(family, kind)
    claimed.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
    claimed.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEPORT, shared)
    try:
        claimed.bind(where)
    except OSError as error:
        claimed.close()
        raise StartError(f"cannot listen on {address}: {error.strerror}") from None
    return claimed


def bound(address: Address, claimed: socket.socket) -> Address:
    return address._replace(port=claimed.getsockname()[1])


def bind(server: grpc.aio.Server, options: Options) -> Address:
    secure, address = credentials(options), str(options.listen)
    if options.workers == 1:
        claim(options.listen).close()  # names the cause, where gRPC would log a page
    try:
        port = (
            server.add_secure_port(address, secure) if secure else server.add_insecure_port(address)
        )
    except RuntimeError:
        raise StartError(f"cannot listen on {address}") from None
    return options.listen._replace(port=port)


@contextmanager
def metrics_endpoint(address: Address, registry: CollectorRegistry) -> Iterator[Address]:
    disable_created_metrics()  # type: ignore[no-untyped-call]
    try:
        server, _ = start_http_server(address.port, address.host, registry)
    except OSError as error:
        raise StartError(f"cannot serve metrics on {address}: {error.strerror}") from None
    try:
        yield address._replace(port=server.server_port)
    finally:
        server.shutdown()
        server.server_close()
