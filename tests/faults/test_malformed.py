"""Valid requests, each spoiled at random from a seed."""

import math
import random
import struct
from collections import Counter

import grpc
from google.protobuf.descriptor import FieldDescriptor as Field

from cobandit_client import Client
from tests.faults.valid_requests import METHODS, prepare, send, valid_request
from tests.faults.watching import state
from tests.waiting import PATIENCE, eventually

TEXTS = ["", "own", "own/open", "/", "own/", "shared", "private", "paper", "independent", "sum"]
TEXTS += ["\0", "a\nb", "'; --", "%(x)s", "\u202e", "名", "x" * 257, "[]", '["a", "b", 1]', "W10="]
ODD = {
    Field.CPPTYPE_STRING: TEXTS,
    Field.CPPTYPE_DOUBLE: [0, -1, 0.5, 1, 5e-324, 1e50, -1e50, 1e308, math.inf, math.nan],
    Field.CPPTYPE_UINT32: [0, 1, 2, 3, 17, 101, 2049, 2**31, 2**32 - 1],
    Field.CPPTYPE_UINT64: [0, 1, 2**63, 2**64 - 1],
    Field.CPPTYPE_INT32: [-1, 0, 10**9, 2**31 - 1],
    Field.CPPTYPE_INT64: [-1, 0, 2**63 - 1, -(2**63)],
    Field.CPPTYPE_BOOL: [False, True],
    Field.CPPTYPE_ENUM: [0, 99],
}
ODD_BYTES = [b"", b"\xff" * 31, *(struct.pack("<4d", *[x] * 4) for x in ODD[Field.CPPTYPE_DOUBLE])]
REFUSALS = {"INVALID_ARGUMENT", "NOT_FOUND", "ALREADY_EXISTS", "FAILED_PRECONDITION"}


def spoil(message, rng):
    """Changes one field, at any depth."""
    fields = list(message.DESCRIPTOR.fields)
    field = rng.choice(fields + [f for f in fields if f.message_type] * 4)
    value = getattr(message, field.name)
    if rng.random() < 0.1:
        message.ClearField(field.name)
    elif field.message_type and field.message_type.GetOptions().map_entry:
        keys, values = field.message_type.fields
        key = rng.choice([*sorted(value), rng.choice(ODD[keys.cpp_type])])
        if values.message_type:
            spoil(value[key], rng)
        else:
            value[key] = rng.choice(ODD[values.cpp_type])
    elif field.message_type and field.is_repeated:
        if not value or rng.random() < 0.2:
            value.append(value[0]) if value else value.add()
        spoil(rng.choice(value), rng)
    elif field.message_type:
        spoil(value, rng)
    else:
        odd = rng.choice(ODD_BYTES if field.type == Field.TYPE_BYTES else ODD[field.cpp_type])
        if field.is_repeated:
            value[rng.randint(0, len(value)) :] = [odd]
        else:
            setattr(message, field.name, odd)


def malformed(request, rng):
    if rng.random() < 0.8 and request.DESCRIPTOR.fields:
        for _ in range(rng.randint(1, 3)):
            spoil(request, rng)
        return request.SerializeToString(deterministic=True)
    data = bytearray(request.SerializeToString(deterministic=True))
    start = rng.randint(0, len(data))
    data[start : start + rng.randint(0, 3)] = rng.randbytes(rng.randint(0, 3))
    return bytes(data)


def spoiled_calls(server, cases):
    """The statuses of `cases` requests to each RPC, in each kind of campaign."""
    statuses = Counter()
    with (
        Client(server.address, timeout=PATIENCE) as client,
        grpc.insecure_channel(server.address) as channel,
    ):

        def reset(named):
            for campaign in list(client.list_campaigns()):
                # Whatever was accepted must have left a campaign that still answers.
                client.refresh(campaign.name)
                vectors = "dimension" in campaign.settings
                offer = [[1.0] * campaign.dimension] if vectors else [{"price": 1.0}]
                decision = client.select_action(campaign.name, "own", offer)
                assert client.report_reward(campaign.name, decision.id, 1.0)
                client.delete_campaign(campaign.name)
            prepare(client, "target", named=named)
            return state(server.db)

        for named in False, True:
            before = fresh = reset(named)
            for method in METHODS:
                for seed in range(cases):
                    rng = random.Random(f"{method} {named} {seed}")
                    data = malformed(valid_request(method, "target", named=named), rng)
                    answers = send(channel, method, data)
                    codes = {code for code, _ in answers}
                    statuses.update(codes)
                    assert codes <= {"OK", *REFUSALS}, (method, data, server.log.read_text())
                    if method in ("RebuildCampaign", "Forget"):
                        eventually(lambda: not client.get_campaign("target").jobs)
                    after = state(server.db)
                    assert after == before or "OK" in codes, (method, data, answers)
                    if after != before and method.startswith(
                        ("Delete", "Update", "Rebuild", "Forget")
                    ):
                        # Or nothing would be left to spoil, and windows could close meanwhile.
                        after = fresh = reset(named)
                    before = after
                if before != fresh:
                    before = fresh = reset(named)
    assert "Traceback" not in server.log.read_text()
    return statuses


def test_a_malformed_request_is_refused_by_name_and_changes_nothing(
    db_url, start_server, full, report
):
    cases = 100 if full else 4
    statuses = spoiled_calls(start_server(db=db_url), cases)
    report(requests=2 * len(METHODS) * cases, statuses=dict(statuses))
    assert {"OK", "INVALID_ARGUMENT", "NOT_FOUND"} <= set(statuses)
