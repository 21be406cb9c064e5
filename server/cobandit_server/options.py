"""How one server is set up."""

import ipaddress
import re
import socket
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple


class StartError(ValueError):
    """The server cannot start as it was set up. The message is for the operator."""


class Address(NamedTuple):
    host: str
    port: int

    @classmethod
    def parse(cls, flag: str, text: str) -> "Address":
        host, _, port = text.rpartition(":")
        if not (host and port.isascii() and port.isdigit() and int(port) < 65536):
            raise StartError(f"{flag} must be HOST:PORT, such as 127.0.0.1:50051, not {text!r}")
        return cls(host.strip("[]"), int(port))

    def __str__(self) -> str:
        return f"[{self.host}]:{self.port}" if ":" in self.host else f"{self.host}:{self.port}"

    def is_loopback(self) -> bool:
        try:
            found = socket.getaddrinfo(self.host, None)
        except (OSError, UnicodeError) as error:
            raise StartError(f"cannot listen on {self}: {error}") from None
        return all(ipaddress.ip_address(entry[4][0]).is_loopback for entry in found)


class Addresses(NamedTuple):
    """Where a server turned out to listen."""

    grpc: Address
    metrics: Address
    http: Address | None


@dataclass(frozen=True)
class Http:
    address: Address
    hosts: tuple[str, ...] = ()  # names that it answers to, beside its addresses and localhost
    origins: tuple[str, ...] = ()  # whose pages may call it

    @classmethod
    def parse(cls, address: str, hosts: Sequence[str], origins: Sequence[str]) -> "Http":
        for host in hosts:
            if not re.fullmatch(r"[\w.-]+|\*", host):
                raise StartError(f"--http-allow-host must be a name without a port, not {host!r}")
        for origin in origins:
            if not re.fullmatch(r"https?://[\w.:\[\]-]+/?", origin):
                raise StartError(
                    f"--http-allow-origin must be like https://shop.example, not {origin!r}"
                )
        allowed = tuple(each.lower().rstrip("/") for each in origins)
        return cls(Address.parse("--http", address), tuple(map(str.lower, hosts)), allowed)


@dataclass(frozen=True)
class Options:
    db: str
    listen: Address
    metrics: Address
    tls_cert: Path | None = None
    tls_key: Path | None = None
    tls_client_ca: Path | None = None
    allow_insecure: bool = False
    cache_mib: int = 192
    task_series: int = 100
    workers: int = 1
    log_format: str = "text"
    log_level: str = "info"
    http: Http | None = None
