import numpy as np
import pytest

from cobandit_client import Candidate, CobanditError


def test_actions_are_put_replaced_and_retired(client, campaign):
    client.create_campaign(campaign, dimension=2)
    client.put_actions(campaign, (Candidate(name, np.zeros(2)) for name in "abc"))

    client.put_actions(campaign, [Candidate("b", [1, 2])])
    client.retire_actions(campaign, ["a"])

    listed = {action.action_id: list(action.features) for action in client.list_actions(campaign)}
    assert listed == {"b": [1, 2], "c": [0, 0]}


def test_a_task_has_a_catalogue_of_its_own(client, campaign):
    client.create_campaign(campaign)

    client.put_actions(campaign, [Candidate("shared")])
    client.put_actions(campaign, [Candidate("own"), Candidate("old")], task="shop")
    client.retire_actions(campaign, ["old"], task="shop")

    assert list(client.list_actions(campaign)) == [Candidate("shared")]
    assert list(client.list_actions(campaign, "shop")) == [Candidate("own")]


def test_an_empty_task_is_not_taken_for_the_shared_catalogue(client, campaign):
    with pytest.raises(CobanditError, match="task must not be empty"):
        client.put_actions(campaign, [Candidate("a")], task="")


def test_one_id_is_not_taken_for_a_list_of_letters(client, campaign):
    with pytest.raises(CobanditError, match="action_ids must be a list"):
        client.retire_actions(campaign, "abc")
