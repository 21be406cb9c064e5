"""A server's metrics, as Prometheus reads them."""

from contextlib import closing
from http.client import HTTPConnection

from prometheus_client.parser import text_string_to_metric_families
from prometheus_client.samples import Sample

TIMEOUT_SECONDS = 90


def scrape(address: str) -> list[Sample]:
    """A sample for each series."""
    # Not urlopen, which would go through a proxy that the environment names.
    with closing(HTTPConnection(address, timeout=TIMEOUT_SECONDS)) as link:
        link.request("GET", "/metrics")
        page = link.getresponse()
        if page.status != 200:
            raise OSError(f"the metrics at {address} answered {page.status} {page.reason}")
        families = text_string_to_metric_families(page.read().decode())
    return [sample for family in families for sample in family.samples]
