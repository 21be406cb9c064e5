"""`cobandit serve`."""

from pathlib import Path
from typing import Annotated, Any, Literal

import typer

DEFAULT_DB = "sqlite:///cobandit.db"

DbOption = Annotated[
    str,
    typer.Option(
        "--db",
        envvar="COBANDIT_DB",
        metavar="URL",
        help="sqlite:///FILE or postgresql://USER@HOST/DATABASE.",
    ),
]


def _flag(name: str, text: str, **more: Any) -> Any:
    variable = f"COBANDIT_{name.upper().replace('-', '_')}"
    return typer.Option(f"--{name}", envvar=variable, help=text, **more)


def _pem(name: str, text: str) -> Any:
    # These read COBANDIT_SERVE_TLS_CERT and so on, since a caller has the same flags.
    return typer.Option(f"--{name}", help=text, exists=True, dir_okay=False)


def serve(
    db: DbOption = DEFAULT_DB,
    listen: Annotated[
        str, _flag("listen", "Where to take gRPC calls.", metavar="HOST:PORT")
    ] = "127.0.0.1:50051",
    metrics: Annotated[
        str, _flag("metrics", "Where Prometheus scrapes.", metavar="HOST:PORT")
    ] = "127.0.0.1:9464",
    tls_cert: Annotated[Path | None, _pem("tls-cert", "The server's certificate chain.")] = None,
    tls_key: Annotated[Path | None, _pem("tls-key", "Its private key.")] = None,
    tls_client_ca: Annotated[
        Path | None, _pem("tls-client-ca", "Require client certificates from this authority.")
    ] = None,
    allow_insecure: Annotated[
        bool, _flag("allow-insecure", "Listen beyond loopback without both TLS and keys.")
    ] = False,
    workers: Annotated[
        int, _flag("workers", "Replicas that share the port. Needs PostgreSQL.", min=1, max=256)
    ] = 1,
    cache_mib: Annotated[int, _flag("cache-mib", "Memory for cached tasks.", min=0)] = 192,
    task_series: Annotated[
        int, _flag("task-series", "Tasks of a campaign that get metrics of their own.", min=0)
    ] = 100,
    log_format: Annotated[Literal["text", "json"], _flag("log-format", "Of the log.")] = "text",
    log_level: Annotated[
        Literal["debug", "info", "warning", "error"],
        _flag("log-level", "The least that is logged."),
    ] = "info",
) -> None:
    """Run the server until SIGTERM or Ctrl-C."""
    from cobandit_server import logs, server, supervisor
    from cobandit_server.options import Address, Options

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
    )

    def announce(calls: Address, scrapes: Address) -> None:
        print(f"cobandit is serving on {calls}, metrics on {scrapes}", flush=True)

    logs.configure(log_format, log_level)
    (server.serve if workers == 1 else supervisor.supervise)(options, announce)
