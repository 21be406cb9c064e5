"""`cobandit serve` and `cobandit compile`."""

import gc
import logging
from pathlib import Path
from typing import Annotated, Any, Literal

import typer

from cobandit_cli.flag_groups import shared_flag

DEFAULT_DB = "sqlite:///cobandit.db"
DEFAULT_LISTEN, DEFAULT_HTTP = "127.0.0.1:50051", "127.0.0.1:50080"

DbOption = Annotated[
    str, shared_flag("db", "sqlite:///FILE or postgresql://USER@HOST/DATABASE.", metavar="URL")
]


def _pem(name: str, text: str) -> Any:
    # These read COBANDIT_SERVE_TLS_CERT and so on, since a caller has the same flags.
    return typer.Option(f"--{name}", help=text, exists=True, dir_okay=False)


def serve(
    db: DbOption = DEFAULT_DB,
    listen: Annotated[
        str, shared_flag("listen", "The address for gRPC calls.", metavar="HOST:PORT")
    ] = DEFAULT_LISTEN,
    http: Annotated[
        str | None,
        shared_flag(
            "http",
            "The address for JSON calls and the console, or off. "
            f"By default {DEFAULT_HTTP}, or off if --listen is changed.",
            metavar="HOST:PORT",
        ),
    ] = None,
    http_allow_host: Annotated[
        list[str] | None,
        shared_flag(
            "http-allow-host",
            "A further host name to accept in HTTP requests without TLS.",
            metavar="NAME",
        ),
    ] = None,
    http_allow_origin: Annotated[
        list[str] | None,
        shared_flag(
            "http-allow-origin", "A web origin whose pages may call the server.", metavar="URL"
        ),
    ] = None,
    metrics: Annotated[
        str, shared_flag("metrics", "The address of the Prometheus metrics.", metavar="HOST:PORT")
    ] = "127.0.0.1:9464",
    tls_cert: Annotated[Path | None, _pem("tls-cert", "The server's certificate chain.")] = None,
    tls_key: Annotated[Path | None, _pem("tls-key", "The private key of --tls-cert.")] = None,
    tls_client_ca: Annotated[
        Path | None, _pem("tls-client-ca", "Require client certificates from this authority.")
    ] = None,
    allow_insecure: Annotated[
        bool,
        shared_flag(
            "allow-insecure", "Allow an address other than loopback without both TLS and API keys."
        ),
    ] = False,
    workers: Annotated[
        int,
        shared_flag(
            "workers",
            "The number of server processes on the port. More than 1 needs PostgreSQL.",
            min=1,
            max=256,
        ),
    ] = 1,
    cache_mib: Annotated[
        int, shared_flag("cache-mib", "The MiB of memory for caching tasks.", min=0)
    ] = 192,
    task_series: Annotated[
        int,
        shared_flag(
            "task-series", "How many tasks of each campaign get metrics of their own.", min=0
        ),
    ] = 100,
    log_format: Annotated[
        Literal["text", "json"], shared_flag("log-format", "The format of the server's log.")
    ] = "text",
    log_level: Annotated[
        Literal["debug", "info", "warning", "error"],
        shared_flag("log-level", "The lowest level that is logged."),
    ] = "info",
) -> None:
    """Run the server until SIGTERM or Ctrl-C."""
    gc.set_threshold(100_000)  # until it listens: a tenth of a start would go on collections
    from cobandit_server import logs, server, supervisor
    from cobandit_server.options import Address, Addresses, Http, Options

    logs.configure(log_format, log_level)
    if http is None and listen == DEFAULT_LISTEN:
        http = default_http()
    options = Options(
        db=db,
        listen=Address.parse("--listen", listen),
        metrics=Address.parse("--metrics", metrics),
        tls_cert=tls_cert,
        tls_key=tls_key,
        tls_client_ca=tls_client_ca,
        allow_insecure=allow_insecure,
        workers=workers,
        cache_mib=cache_mib,
        task_series=task_series,
        log_format=log_format,
        log_level=log_level,
        http=Http.parse(http, http_allow_host or (), http_allow_origin or ())
        if http and http != "off"
        else None,
    )

    def announce(at: Addresses) -> None:
        # Scripts read the first line, so HTTP has one of its own.
        web = f"HTTP and the console are on http{'s' * bool(tls_cert)}://{at.http}\n" * bool(
            at.http
        )
        print(
            f"cobandit is serving on {at.grpc}, metrics on {at.metrics}\n{web}", end="", flush=True
        )

    (server.serve if workers == 1 else supervisor.supervise)(options, announce)


def compile_models() -> None:
    """Compile the models for this processor, which the first start would otherwise do."""
    from cobandit_server import compilation, logs

    logs.configure("text", "info")
    compilation.prepare()


def default_http() -> str | None:
    """The default HTTP address, or None if its port is taken. The server then starts without."""
    from cobandit_server import listening
    from cobandit_server.options import Address, StartError

    try:
        listening.claim(Address.parse("--http", DEFAULT_HTTP)).close()
    except StartError as error:
        logging.getLogger("cobandit_server").warning(
            "HTTP is off: %s; choose a port with --http", error
        )
        return None
    return DEFAULT_HTTP
