from cobandit.v1 import values_pb2 as _values_pb2
from google.protobuf import timestamp_pb2 as _timestamp_pb2
from google.protobuf.internal import containers as _containers
from google.protobuf.internal import enum_type_wrapper as _enum_type_wrapper
from google.protobuf import descriptor as _descriptor
from google.protobuf import message as _message
from typing import ClassVar as _ClassVar, Iterable as _Iterable, Mapping as _Mapping, Optional as _Optional, Union as _Union

DESCRIPTOR: _descriptor.FileDescriptor

class EntryState(int, metaclass=_enum_type_wrapper.EnumTypeWrapper):
    __slots__ = ()
    ENTRY_STATE_UNSPECIFIED: _ClassVar[EntryState]
    ENTRY_STATE_OPEN: _ClassVar[EntryState]
    ENTRY_STATE_LEARNED: _ClassVar[EntryState]
    ENTRY_STATE_EXPIRED: _ClassVar[EntryState]
    ENTRY_STATE_CANCELLED: _ClassVar[EntryState]
    ENTRY_STATE_DEFERRED: _ClassVar[EntryState]
ENTRY_STATE_UNSPECIFIED: EntryState
ENTRY_STATE_OPEN: EntryState
ENTRY_STATE_LEARNED: EntryState
ENTRY_STATE_EXPIRED: EntryState
ENTRY_STATE_CANCELLED: EntryState
ENTRY_STATE_DEFERRED: EntryState

class LogEntry(_message.Message):
    __slots__ = ("task", "request_id", "slot", "action", "context", "reward", "probability", "time", "pinned", "turn", "state", "holdout", "model_version", "candidates", "chosen", "offered", "import_id", "run")
    class ContextEntry(_message.Message):
        __slots__ = ("key", "value")
        KEY_FIELD_NUMBER: _ClassVar[int]
        VALUE_FIELD_NUMBER: _ClassVar[int]
        key: str
        value: _values_pb2.Feature
        def __init__(self, key: _Optional[str] = ..., value: _Optional[_Union[_values_pb2.Feature, _Mapping]] = ...) -> None: ...
    TASK_FIELD_NUMBER: _ClassVar[int]
    REQUEST_ID_FIELD_NUMBER: _ClassVar[int]
    SLOT_FIELD_NUMBER: _ClassVar[int]
    ACTION_FIELD_NUMBER: _ClassVar[int]
    CONTEXT_FIELD_NUMBER: _ClassVar[int]
    REWARD_FIELD_NUMBER: _ClassVar[int]
    PROBABILITY_FIELD_NUMBER: _ClassVar[int]
    TIME_FIELD_NUMBER: _ClassVar[int]
    PINNED_FIELD_NUMBER: _ClassVar[int]
    TURN_FIELD_NUMBER: _ClassVar[int]
    STATE_FIELD_NUMBER: _ClassVar[int]
    HOLDOUT_FIELD_NUMBER: _ClassVar[int]
    MODEL_VERSION_FIELD_NUMBER: _ClassVar[int]
    CANDIDATES_FIELD_NUMBER: _ClassVar[int]
    CHOSEN_FIELD_NUMBER: _ClassVar[int]
    OFFERED_FIELD_NUMBER: _ClassVar[int]
    IMPORT_ID_FIELD_NUMBER: _ClassVar[int]
    RUN_FIELD_NUMBER: _ClassVar[int]
    task: str
    request_id: str
    slot: int
    action: _values_pb2.Candidate
    context: _containers.MessageMap[str, _values_pb2.Feature]
    reward: float
    probability: float
    time: _timestamp_pb2.Timestamp
    pinned: bool
    turn: int
    state: EntryState
    holdout: bool
    model_version: int
    candidates: _containers.RepeatedCompositeFieldContainer[_values_pb2.Candidate]
    chosen: int
    offered: int
    import_id: str
    run: int
    def __init__(self, task: _Optional[str] = ..., request_id: _Optional[str] = ..., slot: _Optional[int] = ..., action: _Optional[_Union[_values_pb2.Candidate, _Mapping]] = ..., context: _Optional[_Mapping[str, _values_pb2.Feature]] = ..., reward: _Optional[float] = ..., probability: _Optional[float] = ..., time: _Optional[_Union[_timestamp_pb2.Timestamp, _Mapping]] = ..., pinned: bool = ..., turn: _Optional[int] = ..., state: _Optional[_Union[EntryState, str]] = ..., holdout: bool = ..., model_version: _Optional[int] = ..., candidates: _Optional[_Iterable[_Union[_values_pb2.Candidate, _Mapping]]] = ..., chosen: _Optional[int] = ..., offered: _Optional[int] = ..., import_id: _Optional[str] = ..., run: _Optional[int] = ...) -> None: ...

class ImportLogRequest(_message.Message):
    __slots__ = ("campaign", "entries", "import_id")
    CAMPAIGN_FIELD_NUMBER: _ClassVar[int]
    ENTRIES_FIELD_NUMBER: _ClassVar[int]
    IMPORT_ID_FIELD_NUMBER: _ClassVar[int]
    campaign: str
    entries: _containers.RepeatedCompositeFieldContainer[LogEntry]
    import_id: str
    def __init__(self, campaign: _Optional[str] = ..., entries: _Optional[_Iterable[_Union[LogEntry, _Mapping]]] = ..., import_id: _Optional[str] = ...) -> None: ...

class ImportLogResponse(_message.Message):
    __slots__ = ("results",)
    RESULTS_FIELD_NUMBER: _ClassVar[int]
    results: _containers.RepeatedCompositeFieldContainer[ImportResult]
    def __init__(self, results: _Optional[_Iterable[_Union[ImportResult, _Mapping]]] = ...) -> None: ...

class ImportResult(_message.Message):
    __slots__ = ("counted", "error")
    COUNTED_FIELD_NUMBER: _ClassVar[int]
    ERROR_FIELD_NUMBER: _ClassVar[int]
    counted: bool
    error: _values_pb2.ItemStatus
    def __init__(self, counted: bool = ..., error: _Optional[_Union[_values_pb2.ItemStatus, _Mapping]] = ...) -> None: ...

class ExportLogRequest(_message.Message):
    __slots__ = ("campaign", "page_size", "page_token", "with_candidates", "sample_imports", "cursor", "accept_loss")
    CAMPAIGN_FIELD_NUMBER: _ClassVar[int]
    PAGE_SIZE_FIELD_NUMBER: _ClassVar[int]
    PAGE_TOKEN_FIELD_NUMBER: _ClassVar[int]
    WITH_CANDIDATES_FIELD_NUMBER: _ClassVar[int]
    SAMPLE_IMPORTS_FIELD_NUMBER: _ClassVar[int]
    CURSOR_FIELD_NUMBER: _ClassVar[int]
    ACCEPT_LOSS_FIELD_NUMBER: _ClassVar[int]
    campaign: str
    page_size: int
    page_token: str
    with_candidates: bool
    sample_imports: bool
    cursor: str
    accept_loss: bool
    def __init__(self, campaign: _Optional[str] = ..., page_size: _Optional[int] = ..., page_token: _Optional[str] = ..., with_candidates: bool = ..., sample_imports: bool = ..., cursor: _Optional[str] = ..., accept_loss: bool = ...) -> None: ...

class ExportLogResponse(_message.Message):
    __slots__ = ("entries", "next_page_token", "next_cursor")
    ENTRIES_FIELD_NUMBER: _ClassVar[int]
    NEXT_PAGE_TOKEN_FIELD_NUMBER: _ClassVar[int]
    NEXT_CURSOR_FIELD_NUMBER: _ClassVar[int]
    entries: _containers.RepeatedCompositeFieldContainer[LogEntry]
    next_page_token: str
    next_cursor: str
    def __init__(self, entries: _Optional[_Iterable[_Union[LogEntry, _Mapping]]] = ..., next_page_token: _Optional[str] = ..., next_cursor: _Optional[str] = ...) -> None: ...
