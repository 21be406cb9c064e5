"""HTTP calls to a test's own server."""

from urllib.parse import quote

import requests

from cobandit_server.api.http import to_json
from cobandit_server.api.http.routes import ROUTES
from tests.waiting import PATIENCE


def http(server, verb, path, body=None, key=None, **options):
    with requests.Session() as session:
        session.trust_env = False  # no proxy
        session.headers.update({"Authorization": f"Bearer {key}"} if key else {})
        return session.request(verb, server.http_url + path, json=body, timeout=PATIENCE, **options)


def over_http(server, method, request, key=None):
    """The status of an RPC's request as JSON, or of its first item."""
    route = ROUTES[method]
    given = {field.name for field, _ in request.ListFields()}
    fields = {name: value for name, value in to_json.plain(request).items() if name in given}
    in_path = {n: quote(fields.pop(n), safe="") for n in given if f"{{{n}}}" in route.path}
    body, query = (fields, None) if route.has_body else (None, fields)
    answer = http(server, route.verb, route.path.format(**in_path), body, key, params=query).json()
    for each in answer, *answer.get("results", [])[:1]:
        if isinstance(each.get("error"), dict):
            return each["error"]["code"]
    return "OK"
