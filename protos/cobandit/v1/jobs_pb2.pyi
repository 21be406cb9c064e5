from google.protobuf import timestamp_pb2 as _timestamp_pb2
from google.protobuf import descriptor as _descriptor
from google.protobuf import message as _message
from typing import ClassVar as _ClassVar, Mapping as _Mapping, Optional as _Optional, Union as _Union

DESCRIPTOR: _descriptor.FileDescriptor

class Job(_message.Message):
    __slots__ = ("id", "kind", "create_time", "stage", "done", "total", "erased", "finished", "error")
    ID_FIELD_NUMBER: _ClassVar[int]
    KIND_FIELD_NUMBER: _ClassVar[int]
    CREATE_TIME_FIELD_NUMBER: _ClassVar[int]
    STAGE_FIELD_NUMBER: _ClassVar[int]
    DONE_FIELD_NUMBER: _ClassVar[int]
    TOTAL_FIELD_NUMBER: _ClassVar[int]
    ERASED_FIELD_NUMBER: _ClassVar[int]
    FINISHED_FIELD_NUMBER: _ClassVar[int]
    ERROR_FIELD_NUMBER: _ClassVar[int]
    id: str
    kind: str
    create_time: _timestamp_pb2.Timestamp
    stage: str
    done: int
    total: int
    erased: int
    finished: bool
    error: str
    def __init__(self, id: _Optional[str] = ..., kind: _Optional[str] = ..., create_time: _Optional[_Union[_timestamp_pb2.Timestamp, _Mapping]] = ..., stage: _Optional[str] = ..., done: _Optional[int] = ..., total: _Optional[int] = ..., erased: _Optional[int] = ..., finished: bool = ..., error: _Optional[str] = ...) -> None: ...

class ForgetRequest(_message.Message):
    __slots__ = ("campaign", "context", "decision_id", "import_id", "visitor", "task", "request_id", "wait")
    CAMPAIGN_FIELD_NUMBER: _ClassVar[int]
    CONTEXT_FIELD_NUMBER: _ClassVar[int]
    DECISION_ID_FIELD_NUMBER: _ClassVar[int]
    IMPORT_ID_FIELD_NUMBER: _ClassVar[int]
    VISITOR_FIELD_NUMBER: _ClassVar[int]
    TASK_FIELD_NUMBER: _ClassVar[int]
    REQUEST_ID_FIELD_NUMBER: _ClassVar[int]
    WAIT_FIELD_NUMBER: _ClassVar[int]
    campaign: str
    context: ContextValue
    decision_id: str
    import_id: str
    visitor: str
    task: str
    request_id: str
    wait: float
    def __init__(self, campaign: _Optional[str] = ..., context: _Optional[_Union[ContextValue, _Mapping]] = ..., decision_id: _Optional[str] = ..., import_id: _Optional[str] = ..., visitor: _Optional[str] = ..., task: _Optional[str] = ..., request_id: _Optional[str] = ..., wait: _Optional[float] = ...) -> None: ...

class ContextValue(_message.Message):
    __slots__ = ("name", "value")
    NAME_FIELD_NUMBER: _ClassVar[int]
    VALUE_FIELD_NUMBER: _ClassVar[int]
    name: str
    value: str
    def __init__(self, name: _Optional[str] = ..., value: _Optional[str] = ...) -> None: ...

class CountMatchesRequest(_message.Message):
    __slots__ = ("campaign", "context")
    CAMPAIGN_FIELD_NUMBER: _ClassVar[int]
    CONTEXT_FIELD_NUMBER: _ClassVar[int]
    campaign: str
    context: ContextValue
    def __init__(self, campaign: _Optional[str] = ..., context: _Optional[_Union[ContextValue, _Mapping]] = ...) -> None: ...

class CountMatchesResponse(_message.Message):
    __slots__ = ("matching", "total")
    MATCHING_FIELD_NUMBER: _ClassVar[int]
    TOTAL_FIELD_NUMBER: _ClassVar[int]
    matching: int
    total: int
    def __init__(self, matching: _Optional[int] = ..., total: _Optional[int] = ...) -> None: ...

class GetJobRequest(_message.Message):
    __slots__ = ("campaign", "job_id", "wait")
    CAMPAIGN_FIELD_NUMBER: _ClassVar[int]
    JOB_ID_FIELD_NUMBER: _ClassVar[int]
    WAIT_FIELD_NUMBER: _ClassVar[int]
    campaign: str
    job_id: str
    wait: float
    def __init__(self, campaign: _Optional[str] = ..., job_id: _Optional[str] = ..., wait: _Optional[float] = ...) -> None: ...
