"""The calls for actions that the server keeps. Without a task, they mean the shared catalogue."""

from collections.abc import Iterable

from cobandit.v1 import catalogue_pb2
from cobandit_client.call import Call, Listing, read_nothing
from cobandit_client.candidates import Candidate, read_candidate, write_candidate
from cobandit_client.errors import invalid
from cobandit_client.values import Id, identifier, identifiers, listed, text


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
        campaign=text("campaign", campaign), task=_owner(task), only_new=bool(only_new)
    )
    for candidate in listed("candidates", candidates):
        write_candidate(message.actions.add(), candidate)
    return Call("PutActions", message, lambda answer: answer.added if only_new else None, slow=True)


def retire_actions(campaign: str, action_ids: Iterable[Id], task: Id | None = None) -> Call[None]:
    """Stop offering actions. Their open decisions still take rewards."""
    message = catalogue_pb2.RetireActionsRequest(
        campaign=text("campaign", campaign),
        task=_owner(task),
        action_ids=identifiers("action_ids", action_ids),
    )
    return Call("RetireActions", message, read_nothing, slow=True)


def list_actions(campaign: str, task: Id | None = None) -> Listing[Candidate]:
    """The live actions of the shared catalogue, or of a task's own, by id."""
    message = catalogue_pb2.ListActionsRequest(
        campaign=text("campaign", campaign), task=_owner(task)
    )
    return Listing("ListActions", message, lambda page: map(read_candidate, page.actions))


def _owner(task: Id | None) -> str:
    if task is None:
        return ""
    # On the wire it would mean the catalogue of every task.
    if not (name := identifier("task", task)):
        raise invalid("task must not be empty; leave it out for the shared catalogue")
    return name
