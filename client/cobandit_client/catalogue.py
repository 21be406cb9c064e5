"""The calls for actions that the server keeps. Without a task, they mean the shared catalogue."""

from collections.abc import Collection, Iterable, Mapping

from cobandit.v1 import catalogue_pb2
from cobandit_client.call import Call, Listing, read_nothing
from cobandit_client.candidates import Candidate, read_candidate, write_candidate
from cobandit_client.values import Id, identifiers, listed, own_task, text, texts


def put_actions(
    campaign: str,
    candidates: Iterable[Candidate],
    task: Id | None = None,
    *,
    only_new: bool = False,
) -> Call[int | None]:
    """Add actions to a catalogue, or replace those with the same ids. All are stored, or none.

    With `only_new`, none is replaced or brought back, and it returns how many were added.
    """
    message = catalogue_pb2.PutActionsRequest(
        campaign=text("campaign", campaign), task=own_task(task), only_new=bool(only_new)
    )
    for candidate in listed("candidates", candidates):
        write_candidate(message.actions.add(), candidate)
    return Call("PutActions", message, lambda answer: answer.added if only_new else None, slow=True)


def update_actions(
    campaign: str,
    candidates: Iterable[Candidate],
    task: Id | None = None,
    *,
    reset: Collection[str] = (),
) -> Call[None]:
    """Change only the features and times that are given, as in `Candidate("tea", {"stock": 0})`.

    A feature that is None is removed. `reset` may name `available_from` and `available_until`, to
    remove those. All change or, if one is not in that catalogue, none.
    """
    message = catalogue_pb2.UpdateActionsRequest(
        campaign=text("campaign", campaign), task=own_task(task)
    )
    message.reset.paths.extend(texts("reset", reset))
    for candidate in listed("candidates", candidates):
        write_candidate(change := message.actions.add(), candidate)
        for name in candidate.features if isinstance(candidate.features, Mapping) else ():
            change.features.get_or_create(text("a feature's name", name))
    return Call("UpdateActions", message, read_nothing, slow=True)


def retire_actions(campaign: str, action_ids: Iterable[Id], task: Id | None = None) -> Call[None]:
    """Stop offering actions. Their open decisions still take rewards."""
    message = catalogue_pb2.RetireActionsRequest(
        campaign=text("campaign", campaign),
        task=own_task(task),
        action_ids=identifiers("action_ids", action_ids),
    )
    return Call("RetireActions", message, read_nothing, slow=True)


def list_actions(campaign: str, task: Id | None = None) -> Listing[Candidate]:
    """The live actions of the shared catalogue, or of a task's own, by id."""
    message = catalogue_pb2.ListActionsRequest(
        campaign=text("campaign", campaign), task=own_task(task)
    )
    return Listing("ListActions", message, lambda page: map(read_candidate, page.actions))
