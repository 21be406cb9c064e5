from decimal import Decimal
from types import MappingProxyType

import numpy as np
import pytest

from cobandit_client import Candidate, CobanditError

# What is sent, and what it is read back as.
VALUES = {
    "float": (1.5, 1.5),
    "int": (3, 3),
    "decimal": (Decimal("9.5"), 9.5),
    "numpy float": (np.float32(0.25), 0.25),
    "numpy int": (np.int64(-2), -2),
    "flag": (False, False),
    "numpy flag": (np.True_, True),
    "category": ("赤", "赤"),
    "numpy text": (np.str_("red"), "red"),
    "tags": (["a", "b"], ["a", "b"]),
    "set of tags": ({"a"}, ["a"]),
    "numpy tags": (np.array(["a", "b"]), ["a", "b"]),
    "embedding": ([1, 2.5], [1.0, 2.5]),
    "numpy embedding": (np.array([0.5, 1], np.float32), [0.5, 1.0]),
}


def test_each_kind_of_value_keeps_its_kind(client, campaign):
    client.create_campaign(campaign)
    sent = {name: value for name, (value, _) in VALUES.items()} | {"missing": None, "empty": []}

    client.put_actions(campaign, [Candidate("a", MappingProxyType(sent))])

    [action] = client.list_actions(campaign)
    assert {name: (type(value), value) for name, value in action.features.items()} == {
        name: (type(value), value) for name, (_, value) in VALUES.items()
    }


@pytest.mark.parametrize(
    "value",
    [{"nested": 1}, ["a", 1], [1, "a"], [[1, 2]], np.ones((2, 2)), b"bytes", 1j, 10**400, "\ud800"],
    ids=lambda value: type(value).__name__,
)
def test_a_value_that_is_no_feature_is_refused_by_name(client, campaign, value):
    with pytest.raises(CobanditError, match=r"INVALID_ARGUMENT.*'colour'"):
        client.select_action(campaign, "shop", [{"colour": value}])


@pytest.mark.parametrize("name", [7, None, "\ud800"], ids=ascii)
@pytest.mark.parametrize("value", [1.0, np.float32(1)])
def test_a_name_that_is_not_text_is_refused(client, campaign, name, value):
    with pytest.raises(CobanditError, match="a feature's name"):
        client.select_action(campaign, "shop", [{name: value}])
