"""Which hosts are reached without the proxy that the environment names.

gRPC would send even loopback there, and reads `no_proxy` only in lower case and without `*`.
"""

import os
from contextlib import suppress
from ipaddress import IPv6Address, ip_address, ip_network


def bypasses_proxy(host: str, port: int) -> bool:
    host = host.lower().rstrip(".")
    if _is_this_machine(host):
        return True
    if "no_grpc_proxy" in os.environ:  # it overrides the others, and gRPC reads it
        return False
    exempt = os.environ.get("no_proxy") or os.environ.get("NO_PROXY", "")
    entries = exempt.lower().replace(",", " ").split()
    return any(_covers(entry.removesuffix(f":{port}").strip("[]"), host) for entry in entries)


def _is_this_machine(host: str) -> bool:
    try:
        address = ip_address(host)
    except ValueError:
        return _covers("localhost", host)
    if isinstance(address, IPv6Address):
        address = address.ipv4_mapped or address
    return address.is_loopback or address.is_unspecified


def _covers(entry: str, host: str) -> bool:
    with suppress(ValueError):
        return ip_address(host) in ip_network(entry, strict=False)
    return entry == "*" or f".{host}".endswith(f".{entry.lstrip('*.')}")
