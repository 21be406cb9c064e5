from cobandit.v1 import values_pb2 as _values_pb2
from google.protobuf import timestamp_pb2 as _timestamp_pb2
from google.protobuf.internal import containers as _containers
from google.protobuf import descriptor as _descriptor
from google.protobuf import message as _message
from typing import ClassVar as _ClassVar, Iterable as _Iterable, Mapping as _Mapping, Optional as _Optional, Union as _Union

DESCRIPTOR: _descriptor.FileDescriptor

class Event(_message.Message):
    __slots__ = ("task", "visitor", "action_id", "kind", "time", "value", "event_id", "number")
    TASK_FIELD_NUMBER: _ClassVar[int]
    VISITOR_FIELD_NUMBER: _ClassVar[int]
    ACTION_ID_FIELD_NUMBER: _ClassVar[int]
    KIND_FIELD_NUMBER: _ClassVar[int]
    TIME_FIELD_NUMBER: _ClassVar[int]
    VALUE_FIELD_NUMBER: _ClassVar[int]
    EVENT_ID_FIELD_NUMBER: _ClassVar[int]
    NUMBER_FIELD_NUMBER: _ClassVar[int]
    task: str
    visitor: str
    action_id: str
    kind: str
    time: _timestamp_pb2.Timestamp
    value: float
    event_id: str
    number: int
    def __init__(self, task: _Optional[str] = ..., visitor: _Optional[str] = ..., action_id: _Optional[str] = ..., kind: _Optional[str] = ..., time: _Optional[_Union[_timestamp_pb2.Timestamp, _Mapping]] = ..., value: _Optional[float] = ..., event_id: _Optional[str] = ..., number: _Optional[int] = ...) -> None: ...

class RecordEventsRequest(_message.Message):
    __slots__ = ("campaign", "events", "import_id")
    CAMPAIGN_FIELD_NUMBER: _ClassVar[int]
    EVENTS_FIELD_NUMBER: _ClassVar[int]
    IMPORT_ID_FIELD_NUMBER: _ClassVar[int]
    campaign: str
    events: _containers.RepeatedCompositeFieldContainer[Event]
    import_id: str
    def __init__(self, campaign: _Optional[str] = ..., events: _Optional[_Iterable[_Union[Event, _Mapping]]] = ..., import_id: _Optional[str] = ...) -> None: ...

class RecordEventsResponse(_message.Message):
    __slots__ = ("results",)
    RESULTS_FIELD_NUMBER: _ClassVar[int]
    results: _containers.RepeatedCompositeFieldContainer[RecordResult]
    def __init__(self, results: _Optional[_Iterable[_Union[RecordResult, _Mapping]]] = ...) -> None: ...

class RecordResult(_message.Message):
    __slots__ = ("counted", "error")
    COUNTED_FIELD_NUMBER: _ClassVar[int]
    ERROR_FIELD_NUMBER: _ClassVar[int]
    counted: bool
    error: _values_pb2.ItemStatus
    def __init__(self, counted: bool = ..., error: _Optional[_Union[_values_pb2.ItemStatus, _Mapping]] = ...) -> None: ...

class MergeVisitorsRequest(_message.Message):
    __slots__ = ("campaign", "task", "visitor", "into")
    CAMPAIGN_FIELD_NUMBER: _ClassVar[int]
    TASK_FIELD_NUMBER: _ClassVar[int]
    VISITOR_FIELD_NUMBER: _ClassVar[int]
    INTO_FIELD_NUMBER: _ClassVar[int]
    campaign: str
    task: str
    visitor: str
    into: str
    def __init__(self, campaign: _Optional[str] = ..., task: _Optional[str] = ..., visitor: _Optional[str] = ..., into: _Optional[str] = ...) -> None: ...

class MergeVisitorsResponse(_message.Message):
    __slots__ = ()
    def __init__(self) -> None: ...

class ExportEventsRequest(_message.Message):
    __slots__ = ("campaign", "page_size", "page_token", "after", "cursor", "accept_loss")
    CAMPAIGN_FIELD_NUMBER: _ClassVar[int]
    PAGE_SIZE_FIELD_NUMBER: _ClassVar[int]
    PAGE_TOKEN_FIELD_NUMBER: _ClassVar[int]
    AFTER_FIELD_NUMBER: _ClassVar[int]
    CURSOR_FIELD_NUMBER: _ClassVar[int]
    ACCEPT_LOSS_FIELD_NUMBER: _ClassVar[int]
    campaign: str
    page_size: int
    page_token: str
    after: int
    cursor: str
    accept_loss: bool
    def __init__(self, campaign: _Optional[str] = ..., page_size: _Optional[int] = ..., page_token: _Optional[str] = ..., after: _Optional[int] = ..., cursor: _Optional[str] = ..., accept_loss: bool = ...) -> None: ...

class ExportEventsResponse(_message.Message):
    __slots__ = ("events", "next_page_token", "next_cursor")
    EVENTS_FIELD_NUMBER: _ClassVar[int]
    NEXT_PAGE_TOKEN_FIELD_NUMBER: _ClassVar[int]
    NEXT_CURSOR_FIELD_NUMBER: _ClassVar[int]
    events: _containers.RepeatedCompositeFieldContainer[Event]
    next_page_token: str
    next_cursor: str
    def __init__(self, events: _Optional[_Iterable[_Union[Event, _Mapping]]] = ..., next_page_token: _Optional[str] = ..., next_cursor: _Optional[str] = ...) -> None: ...
