from cobandit.v1 import campaigns_pb2 as _campaigns_pb2
from google.protobuf import struct_pb2 as _struct_pb2
from google.protobuf import timestamp_pb2 as _timestamp_pb2
from google.protobuf.internal import containers as _containers
from google.protobuf import descriptor as _descriptor
from google.protobuf import message as _message
from typing import ClassVar as _ClassVar, Iterable as _Iterable, Mapping as _Mapping, Optional as _Optional, Union as _Union

DESCRIPTOR: _descriptor.FileDescriptor

class Rules(_message.Message):
    __slots__ = ("filter", "pins", "max_per", "exclude_had", "exclude")
    class PinsEntry(_message.Message):
        __slots__ = ("key", "value")
        KEY_FIELD_NUMBER: _ClassVar[int]
        VALUE_FIELD_NUMBER: _ClassVar[int]
        key: int
        value: str
        def __init__(self, key: _Optional[int] = ..., value: _Optional[str] = ...) -> None: ...
    class MaxPerEntry(_message.Message):
        __slots__ = ("key", "value")
        KEY_FIELD_NUMBER: _ClassVar[int]
        VALUE_FIELD_NUMBER: _ClassVar[int]
        key: str
        value: int
        def __init__(self, key: _Optional[str] = ..., value: _Optional[int] = ...) -> None: ...
    FILTER_FIELD_NUMBER: _ClassVar[int]
    PINS_FIELD_NUMBER: _ClassVar[int]
    MAX_PER_FIELD_NUMBER: _ClassVar[int]
    EXCLUDE_HAD_FIELD_NUMBER: _ClassVar[int]
    EXCLUDE_FIELD_NUMBER: _ClassVar[int]
    filter: _struct_pb2.Struct
    pins: _containers.ScalarMap[int, str]
    max_per: _containers.ScalarMap[str, int]
    exclude_had: _containers.RepeatedScalarFieldContainer[str]
    exclude: _containers.RepeatedScalarFieldContainer[str]
    def __init__(self, filter: _Optional[_Union[_struct_pb2.Struct, _Mapping]] = ..., pins: _Optional[_Mapping[int, str]] = ..., max_per: _Optional[_Mapping[str, int]] = ..., exclude_had: _Optional[_Iterable[str]] = ..., exclude: _Optional[_Iterable[str]] = ...) -> None: ...

class AppliedRule(_message.Message):
    __slots__ = ("rule", "source", "text", "effect")
    RULE_FIELD_NUMBER: _ClassVar[int]
    SOURCE_FIELD_NUMBER: _ClassVar[int]
    TEXT_FIELD_NUMBER: _ClassVar[int]
    EFFECT_FIELD_NUMBER: _ClassVar[int]
    rule: str
    source: str
    text: str
    effect: str
    def __init__(self, rule: _Optional[str] = ..., source: _Optional[str] = ..., text: _Optional[str] = ..., effect: _Optional[str] = ...) -> None: ...

class SetRulesRequest(_message.Message):
    __slots__ = ("campaign", "task", "rules")
    CAMPAIGN_FIELD_NUMBER: _ClassVar[int]
    TASK_FIELD_NUMBER: _ClassVar[int]
    RULES_FIELD_NUMBER: _ClassVar[int]
    campaign: str
    task: str
    rules: Rules
    def __init__(self, campaign: _Optional[str] = ..., task: _Optional[str] = ..., rules: _Optional[_Union[Rules, _Mapping]] = ...) -> None: ...

class SetRulesResponse(_message.Message):
    __slots__ = ()
    def __init__(self) -> None: ...

class GetRulesRequest(_message.Message):
    __slots__ = ("campaign", "task")
    CAMPAIGN_FIELD_NUMBER: _ClassVar[int]
    TASK_FIELD_NUMBER: _ClassVar[int]
    campaign: str
    task: str
    def __init__(self, campaign: _Optional[str] = ..., task: _Optional[str] = ...) -> None: ...

class ListChangesRequest(_message.Message):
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

class ListChangesResponse(_message.Message):
    __slots__ = ("changes", "next_page_token")
    CHANGES_FIELD_NUMBER: _ClassVar[int]
    NEXT_PAGE_TOKEN_FIELD_NUMBER: _ClassVar[int]
    changes: _containers.RepeatedCompositeFieldContainer[Change]
    next_page_token: str
    def __init__(self, changes: _Optional[_Iterable[_Union[Change, _Mapping]]] = ..., next_page_token: _Optional[str] = ...) -> None: ...

class Change(_message.Message):
    __slots__ = ("time", "task", "summary", "key", "begins_period", "settings", "rules", "number")
    TIME_FIELD_NUMBER: _ClassVar[int]
    TASK_FIELD_NUMBER: _ClassVar[int]
    SUMMARY_FIELD_NUMBER: _ClassVar[int]
    KEY_FIELD_NUMBER: _ClassVar[int]
    BEGINS_PERIOD_FIELD_NUMBER: _ClassVar[int]
    SETTINGS_FIELD_NUMBER: _ClassVar[int]
    RULES_FIELD_NUMBER: _ClassVar[int]
    NUMBER_FIELD_NUMBER: _ClassVar[int]
    time: _timestamp_pb2.Timestamp
    task: str
    summary: str
    key: str
    begins_period: bool
    settings: _campaigns_pb2.Settings
    rules: Rules
    number: int
    def __init__(self, time: _Optional[_Union[_timestamp_pb2.Timestamp, _Mapping]] = ..., task: _Optional[str] = ..., summary: _Optional[str] = ..., key: _Optional[str] = ..., begins_period: bool = ..., settings: _Optional[_Union[_campaigns_pb2.Settings, _Mapping]] = ..., rules: _Optional[_Union[Rules, _Mapping]] = ..., number: _Optional[int] = ...) -> None: ...
