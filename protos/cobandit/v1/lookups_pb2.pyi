from cobandit.v1 import reports_pb2 as _reports_pb2
from cobandit.v1 import values_pb2 as _values_pb2
from google.protobuf import timestamp_pb2 as _timestamp_pb2
from google.protobuf.internal import containers as _containers
from google.protobuf import descriptor as _descriptor
from google.protobuf import message as _message
from typing import ClassVar as _ClassVar, Iterable as _Iterable, Mapping as _Mapping, Optional as _Optional, Union as _Union

DESCRIPTOR: _descriptor.FileDescriptor

class SearchRequest(_message.Message):
    __slots__ = ("campaign", "task", "query")
    CAMPAIGN_FIELD_NUMBER: _ClassVar[int]
    TASK_FIELD_NUMBER: _ClassVar[int]
    QUERY_FIELD_NUMBER: _ClassVar[int]
    campaign: str
    task: str
    query: str
    def __init__(self, campaign: _Optional[str] = ..., task: _Optional[str] = ..., query: _Optional[str] = ...) -> None: ...

class SearchResponse(_message.Message):
    __slots__ = ("hits", "partial")
    HITS_FIELD_NUMBER: _ClassVar[int]
    PARTIAL_FIELD_NUMBER: _ClassVar[int]
    hits: _containers.RepeatedCompositeFieldContainer[Hit]
    partial: bool
    def __init__(self, hits: _Optional[_Iterable[_Union[Hit, _Mapping]]] = ..., partial: bool = ...) -> None: ...

class Hit(_message.Message):
    __slots__ = ("kind", "name", "task", "title")
    KIND_FIELD_NUMBER: _ClassVar[int]
    NAME_FIELD_NUMBER: _ClassVar[int]
    TASK_FIELD_NUMBER: _ClassVar[int]
    TITLE_FIELD_NUMBER: _ClassVar[int]
    kind: str
    name: str
    task: str
    title: str
    def __init__(self, kind: _Optional[str] = ..., name: _Optional[str] = ..., task: _Optional[str] = ..., title: _Optional[str] = ...) -> None: ...

class GetVisitorRequest(_message.Message):
    __slots__ = ("campaign", "task", "visitor")
    CAMPAIGN_FIELD_NUMBER: _ClassVar[int]
    TASK_FIELD_NUMBER: _ClassVar[int]
    VISITOR_FIELD_NUMBER: _ClassVar[int]
    campaign: str
    task: str
    visitor: str
    def __init__(self, campaign: _Optional[str] = ..., task: _Optional[str] = ..., visitor: _Optional[str] = ...) -> None: ...

class Visitor(_message.Message):
    __slots__ = ("name", "former_names", "events", "decisions")
    NAME_FIELD_NUMBER: _ClassVar[int]
    FORMER_NAMES_FIELD_NUMBER: _ClassVar[int]
    EVENTS_FIELD_NUMBER: _ClassVar[int]
    DECISIONS_FIELD_NUMBER: _ClassVar[int]
    name: str
    former_names: _containers.RepeatedScalarFieldContainer[str]
    events: _containers.RepeatedCompositeFieldContainer[VisitorEvent]
    decisions: _containers.RepeatedCompositeFieldContainer[_reports_pb2.PastDecision]
    def __init__(self, name: _Optional[str] = ..., former_names: _Optional[_Iterable[str]] = ..., events: _Optional[_Iterable[_Union[VisitorEvent, _Mapping]]] = ..., decisions: _Optional[_Iterable[_Union[_reports_pb2.PastDecision, _Mapping]]] = ...) -> None: ...

class VisitorEvent(_message.Message):
    __slots__ = ("task", "action_id", "title", "kind", "time", "value", "prompted")
    TASK_FIELD_NUMBER: _ClassVar[int]
    ACTION_ID_FIELD_NUMBER: _ClassVar[int]
    TITLE_FIELD_NUMBER: _ClassVar[int]
    KIND_FIELD_NUMBER: _ClassVar[int]
    TIME_FIELD_NUMBER: _ClassVar[int]
    VALUE_FIELD_NUMBER: _ClassVar[int]
    PROMPTED_FIELD_NUMBER: _ClassVar[int]
    task: str
    action_id: str
    title: str
    kind: str
    time: _timestamp_pb2.Timestamp
    value: float
    prompted: bool
    def __init__(self, task: _Optional[str] = ..., action_id: _Optional[str] = ..., title: _Optional[str] = ..., kind: _Optional[str] = ..., time: _Optional[_Union[_timestamp_pb2.Timestamp, _Mapping]] = ..., value: _Optional[float] = ..., prompted: bool = ...) -> None: ...

class GetActionRequest(_message.Message):
    __slots__ = ("campaign", "task", "action_id")
    CAMPAIGN_FIELD_NUMBER: _ClassVar[int]
    TASK_FIELD_NUMBER: _ClassVar[int]
    ACTION_ID_FIELD_NUMBER: _ClassVar[int]
    campaign: str
    task: str
    action_id: str
    def __init__(self, campaign: _Optional[str] = ..., task: _Optional[str] = ..., action_id: _Optional[str] = ...) -> None: ...

class ActionDetails(_message.Message):
    __slots__ = ("action", "title", "state", "result", "events")
    class EventsEntry(_message.Message):
        __slots__ = ("key", "value")
        KEY_FIELD_NUMBER: _ClassVar[int]
        VALUE_FIELD_NUMBER: _ClassVar[int]
        key: str
        value: int
        def __init__(self, key: _Optional[str] = ..., value: _Optional[int] = ...) -> None: ...
    ACTION_FIELD_NUMBER: _ClassVar[int]
    TITLE_FIELD_NUMBER: _ClassVar[int]
    STATE_FIELD_NUMBER: _ClassVar[int]
    RESULT_FIELD_NUMBER: _ClassVar[int]
    EVENTS_FIELD_NUMBER: _ClassVar[int]
    action: _values_pb2.Candidate
    title: str
    state: str
    result: _reports_pb2.ActionResult
    events: _containers.ScalarMap[str, int]
    def __init__(self, action: _Optional[_Union[_values_pb2.Candidate, _Mapping]] = ..., title: _Optional[str] = ..., state: _Optional[str] = ..., result: _Optional[_Union[_reports_pb2.ActionResult, _Mapping]] = ..., events: _Optional[_Mapping[str, int]] = ...) -> None: ...

class CountEventsRequest(_message.Message):
    __slots__ = ("campaign", "task", "start_time", "end_time", "step", "time_zone")
    CAMPAIGN_FIELD_NUMBER: _ClassVar[int]
    TASK_FIELD_NUMBER: _ClassVar[int]
    START_TIME_FIELD_NUMBER: _ClassVar[int]
    END_TIME_FIELD_NUMBER: _ClassVar[int]
    STEP_FIELD_NUMBER: _ClassVar[int]
    TIME_ZONE_FIELD_NUMBER: _ClassVar[int]
    campaign: str
    task: str
    start_time: _timestamp_pb2.Timestamp
    end_time: _timestamp_pb2.Timestamp
    step: str
    time_zone: str
    def __init__(self, campaign: _Optional[str] = ..., task: _Optional[str] = ..., start_time: _Optional[_Union[_timestamp_pb2.Timestamp, _Mapping]] = ..., end_time: _Optional[_Union[_timestamp_pb2.Timestamp, _Mapping]] = ..., step: _Optional[str] = ..., time_zone: _Optional[str] = ...) -> None: ...

class EventCounts(_message.Message):
    __slots__ = ("kinds", "step")
    KINDS_FIELD_NUMBER: _ClassVar[int]
    STEP_FIELD_NUMBER: _ClassVar[int]
    kinds: _containers.RepeatedCompositeFieldContainer[KindCount]
    step: str
    def __init__(self, kinds: _Optional[_Iterable[_Union[KindCount, _Mapping]]] = ..., step: _Optional[str] = ...) -> None: ...

class KindCount(_message.Message):
    __slots__ = ("kind", "total", "events", "steps")
    KIND_FIELD_NUMBER: _ClassVar[int]
    TOTAL_FIELD_NUMBER: _ClassVar[int]
    EVENTS_FIELD_NUMBER: _ClassVar[int]
    STEPS_FIELD_NUMBER: _ClassVar[int]
    kind: str
    total: int
    events: int
    steps: _containers.RepeatedCompositeFieldContainer[StepCount]
    def __init__(self, kind: _Optional[str] = ..., total: _Optional[int] = ..., events: _Optional[int] = ..., steps: _Optional[_Iterable[_Union[StepCount, _Mapping]]] = ...) -> None: ...

class StepCount(_message.Message):
    __slots__ = ("start_time", "events", "end_time")
    START_TIME_FIELD_NUMBER: _ClassVar[int]
    EVENTS_FIELD_NUMBER: _ClassVar[int]
    END_TIME_FIELD_NUMBER: _ClassVar[int]
    start_time: _timestamp_pb2.Timestamp
    events: int
    end_time: _timestamp_pb2.Timestamp
    def __init__(self, start_time: _Optional[_Union[_timestamp_pb2.Timestamp, _Mapping]] = ..., events: _Optional[int] = ..., end_time: _Optional[_Union[_timestamp_pb2.Timestamp, _Mapping]] = ...) -> None: ...

class GetCoverageRequest(_message.Message):
    __slots__ = ("campaign", "task")
    CAMPAIGN_FIELD_NUMBER: _ClassVar[int]
    TASK_FIELD_NUMBER: _ClassVar[int]
    campaign: str
    task: str
    def __init__(self, campaign: _Optional[str] = ..., task: _Optional[str] = ...) -> None: ...

class Coverage(_message.Message):
    __slots__ = ("actions", "shown", "in_half", "in_nine_tenths", "never_shown")
    ACTIONS_FIELD_NUMBER: _ClassVar[int]
    SHOWN_FIELD_NUMBER: _ClassVar[int]
    IN_HALF_FIELD_NUMBER: _ClassVar[int]
    IN_NINE_TENTHS_FIELD_NUMBER: _ClassVar[int]
    NEVER_SHOWN_FIELD_NUMBER: _ClassVar[int]
    actions: int
    shown: int
    in_half: int
    in_nine_tenths: int
    never_shown: _containers.RepeatedCompositeFieldContainer[Hit]
    def __init__(self, actions: _Optional[int] = ..., shown: _Optional[int] = ..., in_half: _Optional[int] = ..., in_nine_tenths: _Optional[int] = ..., never_shown: _Optional[_Iterable[_Union[Hit, _Mapping]]] = ...) -> None: ...
