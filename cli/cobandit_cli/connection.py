"""The flags that say how to reach a server, for every command that calls one."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from cobandit_cli.flag_groups import Command, shared_flag, with_flags

if TYPE_CHECKING:
    from cobandit_client import Client

ServerOption = Annotated[
    str,
    shared_flag(
        "server", "The server, or several replicas with commas between.", metavar="HOST:PORT"
    ),
]
ApiKeyOption = Annotated[str | None, shared_flag("api-key", "An API key.", metavar="KEY")]
# The variables differ from those of `serve`, whose own certificate may be set in the same shell.
TlsCaOption = Annotated[
    Path | None,
    typer.Option(
        "--tls-ca",
        envvar="COBANDIT_CONNECT_TLS_CA",
        help="Use TLS, and trust the authorities in this PEM file.",
    ),
]
TlsCertOption = Annotated[
    Path | None,
    typer.Option(
        "--tls-cert",
        envvar="COBANDIT_CONNECT_TLS_CERT",
        help="Use TLS, and present this client certificate.",
    ),
]
TlsKeyOption = Annotated[
    Path | None,
    typer.Option("--tls-key", envvar="COBANDIT_CONNECT_TLS_KEY", help="The key of --tls-cert."),
]
TimeoutOption = Annotated[
    float, shared_flag("timeout", "How long to wait for the server.", metavar="SECONDS")
]


def connect(
    server: ServerOption = "127.0.0.1:50051",
    api_key: ApiKeyOption = None,
    tls_ca: TlsCaOption = None,
    tls_cert: TlsCertOption = None,
    tls_key: TlsKeyOption = None,
    timeout: TimeoutOption = 5.0,
) -> "Client":
    from cobandit_client import Client, Tls

    tls = Tls(tls_ca, tls_cert, tls_key) if tls_ca or tls_cert or tls_key else None
    return Client(server, api_key=api_key, tls=tls, timeout=timeout)


def with_client(command: Command) -> Command:
    """Gives a command the flags of `connect` in place of its first parameter, an open `Client`."""
    return with_flags(connect, command)
