"""Rules as plain JSON."""

from tests.web.calls import http


def test_a_front_page_is_one_call_and_a_change_of_stock_a_small_one(server, client, campaign):
    def call(verb, path, body=None):
        return http(server, verb, f"/v1/campaigns/{campaign}/{path}", body).json()

    client.create_campaign(campaign)
    products = [{"action_id": f"p{n}", "features": {"stock": 1, "brand": n % 2}} for n in range(4)]
    call("POST", "actions", {"actions": products})
    call("POST", "rules", {"rules": {"filter": {"stock": {"$gt": 0}}}})
    assert "rules is required" in call("POST", "rules", {})["error"]["message"]
    call("PATCH", "actions", {"actions": [{"action_id": "p0", "features": {"stock": 0}}]})

    page = {"task": "t", "whole_catalogue": True, "slots": 3, "pins": {"1": "p3"}}
    answer = call("POST", "decisions", page | {"max_per": {"brand": 1}})

    assert [(s["action_id"], s["pinned"]) for s in answer["slots"]] == [("p2", False), ("p3", True)]
    assert "max_per" in answer["shortfall"]
    assert call("GET", "rules")["filter"] == {"stock": {"$gt": 0}}
    call("POST", "rules", {"rules": {}})
    assert not call("GET", "rules").get("filter")
