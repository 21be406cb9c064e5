"""Database URLs, with the lists of hosts and the sockets that libpq allows in them."""

import re
from urllib.parse import quote, unquote

from sqlalchemy import URL, make_url

_POSTGRES = re.compile(
    r"(?P<start>postgres(?:ql)?(?:\+\w+)?://(?:[^@/:]*(?::[^@]*)?@)?)"
    r"(?P<hosts>[^@/?]*)(?P<end>[/?].*)?"
)
_HOST = re.compile(r"(?:\[(?P<ipv6>[^]]+)\]|(?P<name>[^:\[]*))(?::(?P<port>\d*))?")


def parse(url: str | URL) -> URL:
    """Hosts that SQLAlchemy cannot read move to the query, where libpq takes them just as well."""
    parts = _POSTGRES.fullmatch(url) if isinstance(url, str) else None
    if not (parts and re.search("[,%]", parts["hosts"])):
        return make_url(url)
    rest = make_url(parts["start"] + (parts["end"] or ""))
    hosts, ports = zip(*map(_split, parts["hosts"].split(",")), strict=True)
    # With no ports at all, PGPORT still applies.
    moved = {"host": ",".join(hosts)} | ({"port": ",".join(ports)} if any(ports) else {})
    return rest.set(query={**moved, **rest.query})


def shown(url: URL) -> str:
    """Without the password, and without the options, which may hold one."""
    place = [
        f"{name}={quote(value, safe='/,:')}"
        for name in ("host", "port")
        for value in url.normalized_query.get(name, ())
    ]
    bare = url.set(query={}).render_as_string(hide_password=True)
    return f"{bare}?{'&'.join(place)}" if place else bare


def _split(entry: str) -> tuple[str, str]:
    if not (found := _HOST.fullmatch(entry)):
        raise ValueError("not HOST:PORT")
    return unquote(found["ipv6"] or found["name"]), found["port"] or ""
