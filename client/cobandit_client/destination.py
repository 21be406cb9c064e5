"""Where the service is, and how gRPC is to reach it: balancing, retries and TLS."""

import json
import socket
import ssl
from collections.abc import Sequence
from dataclasses import dataclass
from os import PathLike
from pathlib import Path
from typing import Any

import grpc

from cobandit_client.errors import CobanditError, invalid, mistyped
from cobandit_client.proxies import bypasses_proxy
from cobandit_client.values import texts

MESSAGE_BYTES = 64 << 20

_SERVICE_CONFIG: dict[str, object] = {
    "loadBalancingConfig": [{"round_robin": {}}],
    "methodConfig": [
        {
            "name": [{"service": "cobandit.v1.Cobandit"}],
            "retryPolicy": {
                "maxAttempts": 5,
                "initialBackoff": "0.02s",
                "maxBackoff": "1s",
                "backoffMultiplier": 2,
                # gRPC's server cancels the calls that it has no room to hold.
                "retryableStatusCodes": ["UNAVAILABLE", "CANCELLED"],
            },
        }
    ],
}

_WATCH = {"healthCheckConfig": {"serviceName": ""}}

_OPTIONS: dict[str, object] = {
    "grpc.max_receive_message_length": MESSAGE_BYTES,
    # A request that outgrows this buffer, 256 KiB by default, is never retried.
    "grpc.per_rpc_retry_buffer_size": 2 * MESSAGE_BYTES,
    # By default the wait for a server that has restarted grows to two minutes.
    "grpc.initial_reconnect_backoff_ms": 100,
    "grpc.max_reconnect_backoff_ms": 500,
    "grpc.dns_min_time_between_resolutions_ms": 1000,
    # Pings find a replica that froze without closing its connections.
    "grpc.keepalive_time_ms": 2000,
    "grpc.http2.max_pings_without_data": 0,
    # Otherwise a new client inherits the failed connections of an old one.
    "grpc.use_local_subchannel_pool": 1,
}


@dataclass(frozen=True, slots=True)
class Tls:
    """Paths of PEM files. Without `ca`, the public authorities are trusted.

    `certificate` and `key` are the client's own, for a server that asks for them.
    """

    ca: str | PathLike[str] | None = None
    certificate: str | PathLike[str] | None = None
    key: str | PathLike[str] | None = None


class Destination:
    """One server or several, from which to open a blocking or an asyncio channel."""

    def __init__(
        self, addresses: str | Sequence[str], tls: Tls | None, api_key: str | None
    ) -> None:
        given = addresses.split(",") if isinstance(addresses, str) else addresses
        names = [address.strip() for address in texts("addresses", given)]
        if not names:
            raise invalid("there must be at least one address")
        endpoints = [_split(name) for name in names]
        self.name, self.addresses = ",".join(names), len(names)
        self._credentials = None if tls is None else _credentials(tls)
        # What each call must add. Only TLS lets the channel add it, and to its health watch too.
        self.metadata: tuple[tuple[str, str], ...] | None = None
        if api_key is not None and self._credentials is not None:
            bearer = grpc.access_token_call_credentials(_key(api_key))
            self._credentials = grpc.composite_channel_credentials(self._credentials, bearer)
        elif api_key is not None:
            self.metadata = (("authorization", f"Bearer {_key(api_key)}"),)
        self._options = dict(_OPTIONS)
        if len(names) == 1:
            self._target = f"dns:///{self.name}"
            if bypasses_proxy(*endpoints[0]):
                self._options["grpc.enable_http_proxy"] = 0
        else:
            self._target = _static_target(endpoints)
            # gRPC would take the whole list for one host, in certificates and at a proxy.
            self._options |= {"grpc.default_authority": names[0], "grpc.enable_http_proxy": 0}

    def open(self, flavour: Any, ping_timeout: float, *, watches_health: bool) -> Any:
        """A channel of `flavour`, which is `grpc` or `grpc.aio`."""
        config = _SERVICE_CONFIG | (_WATCH if watches_health else {})
        options = [
            *self._options.items(),
            ("grpc.service_config", json.dumps(config)),
            ("grpc.keepalive_timeout_ms", round(1000 * ping_timeout)),
            ("grpc.http2.ping_timeout_ms", round(1000 * ping_timeout)),
        ]
        if self._credentials is None:
            return flavour.insecure_channel(self._target, options)
        return flavour.secure_channel(self._target, self._credentials, options)


def _key(api_key: str) -> str:
    if not (isinstance(api_key, str) and api_key.isascii() and api_key.strip().isprintable()):
        raise invalid("api_key must be printable ASCII text")
    return api_key.strip()


def _split(address: str) -> tuple[str, int]:
    host, _, port = address.rpartition(":")
    if not (host and "/" not in host and port.isascii() and port.isdigit()):
        raise mistyped("an address", "HOST:PORT", address)
    if len(port) > 5 or not 0 < int(port) < 1 << 16:
        raise mistyped("a port", "from 1 to 65535", port)
    return host.strip("[]"), int(port)


def _static_target(endpoints: list[tuple[str, int]]) -> str:
    """gRPC takes a list only as IP addresses of one family, so names are looked up here."""
    found: list[tuple[str, int]] = []
    for host, port in endpoints:
        try:
            answers = socket.getaddrinfo(host, port, type=socket.SOCK_STREAM)
        except (OSError, UnicodeError):
            # A replica that is down may have lost its name, and the others can still serve.
            continue
        found += [(str(answer[4][0]), port) for answer in answers]
    if not found:
        hosts = ", ".join(host for host, _ in endpoints)
        raise CobanditError(grpc.StatusCode.UNAVAILABLE, f"cannot look up any of {hosts}")
    if not any(":" in ip for ip, _ in found):
        return "ipv4:" + ",".join(f"{ip}:{port}" for ip, port in found)
    return "ipv6:" + ",".join(
        f"[{ip if ':' in ip else '::ffff:' + ip}]:{port}" for ip, port in found
    )


def _credentials(tls: Tls) -> grpc.ChannelCredentials:
    if not isinstance(tls, Tls):
        raise mistyped("tls", "a Tls", tls)
    if (tls.certificate is None) != (tls.key is None):
        raise invalid("a TLS certificate and its key must be given together")
    credentials = grpc.ssl_channel_credentials(_pem(tls.ca), _pem(tls.key), _pem(tls.certificate))
    # gRPC would take unusable files, and then fail to connect without saying why.
    if tls.certificate is not None:
        try:
            context = ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)
            context.load_cert_chain(tls.certificate, tls.key, password="")
        except ssl.SSLError:
            raise invalid(f"{tls.key} is not the unencrypted key of {tls.certificate}") from None
    return credentials


def _pem(path: str | PathLike[str] | None) -> bytes | None:
    if path is None:
        return None
    try:
        content = Path(path).read_bytes()
    except OSError as error:
        raise invalid(f"cannot read {path}: {error.strerror}") from None
    if b"-----BEGIN" not in content:
        raise invalid(f"{path} is not a PEM file")
    return content
