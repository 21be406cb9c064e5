from cobandit.v1 import values_pb2 as _values_pb2
from google.protobuf import field_mask_pb2 as _field_mask_pb2
from google.protobuf.internal import containers as _containers
from google.protobuf import descriptor as _descriptor
from google.protobuf import message as _message
from typing import ClassVar as _ClassVar, Iterable as _Iterable, Mapping as _Mapping, Optional as _Optional, Union as _Union

DESCRIPTOR: _descriptor.FileDescriptor

class PutActionsRequest(_message.Message):
    __slots__ = ("campaign", "task", "actions", "only_new")
    CAMPAIGN_FIELD_NUMBER: _ClassVar[int]
    TASK_FIELD_NUMBER: _ClassVar[int]
    ACTIONS_FIELD_NUMBER: _ClassVar[int]
    ONLY_NEW_FIELD_NUMBER: _ClassVar[int]
    campaign: str
    task: str
    actions: _containers.RepeatedCompositeFieldContainer[_values_pb2.Candidate]
    only_new: bool
    def __init__(self, campaign: _Optional[str] = ..., task: _Optional[str] = ..., actions: _Optional[_Iterable[_Union[_values_pb2.Candidate, _Mapping]]] = ..., only_new: bool = ...) -> None: ...

class PutActionsResponse(_message.Message):
    __slots__ = ("added",)
    ADDED_FIELD_NUMBER: _ClassVar[int]
    added: int
    def __init__(self, added: _Optional[int] = ...) -> None: ...

class UpdateActionsRequest(_message.Message):
    __slots__ = ("campaign", "task", "actions", "reset")
    CAMPAIGN_FIELD_NUMBER: _ClassVar[int]
    TASK_FIELD_NUMBER: _ClassVar[int]
    ACTIONS_FIELD_NUMBER: _ClassVar[int]
    RESET_FIELD_NUMBER: _ClassVar[int]
    campaign: str
    task: str
    actions: _containers.RepeatedCompositeFieldContainer[_values_pb2.Candidate]
    reset: _field_mask_pb2.FieldMask
    def __init__(self, campaign: _Optional[str] = ..., task: _Optional[str] = ..., actions: _Optional[_Iterable[_Union[_values_pb2.Candidate, _Mapping]]] = ..., reset: _Optional[_Union[_field_mask_pb2.FieldMask, _Mapping]] = ...) -> None: ...

class UpdateActionsResponse(_message.Message):
    __slots__ = ()
    def __init__(self) -> None: ...

class RetireActionsRequest(_message.Message):
    __slots__ = ("campaign", "task", "action_ids")
    CAMPAIGN_FIELD_NUMBER: _ClassVar[int]
    TASK_FIELD_NUMBER: _ClassVar[int]
    ACTION_IDS_FIELD_NUMBER: _ClassVar[int]
    campaign: str
    task: str
    action_ids: _containers.RepeatedScalarFieldContainer[str]
    def __init__(self, campaign: _Optional[str] = ..., task: _Optional[str] = ..., action_ids: _Optional[_Iterable[str]] = ...) -> None: ...

class RetireActionsResponse(_message.Message):
    __slots__ = ()
    def __init__(self) -> None: ...

class ListActionsRequest(_message.Message):
    __slots__ = ("campaign", "task", "page_size", "page_token")
    CAMPAIGN_FIELD_NUMBER: _ClassVar[int]
    TASK_FIELD_NUMBER: _ClassVar[int]
    PAGE_SIZE_FIELD_NUMBER: _ClassVar[int]
    PAGE_TOKEN_FIELD_NUMBER: _ClassVar[int]
    campaign: str
    task: str
    page_size: int
    page_token: str
    def __init__(self, campaign: _Optional[str] = ..., task: _Optional[str] = ..., page_size: _Optional[int] = ..., page_token: _Optional[str] = ...) -> None: ...

class ListActionsResponse(_message.Message):
    __slots__ = ("actions", "next_page_token")
    ACTIONS_FIELD_NUMBER: _ClassVar[int]
    NEXT_PAGE_TOKEN_FIELD_NUMBER: _ClassVar[int]
    actions: _containers.RepeatedCompositeFieldContainer[_values_pb2.Candidate]
    next_page_token: str
    def __init__(self, actions: _Optional[_Iterable[_Union[_values_pb2.Candidate, _Mapping]]] = ..., next_page_token: _Optional[str] = ...) -> None: ...
