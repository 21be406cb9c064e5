from cobandit.v1 import rules_pb2 as _rules_pb2
from cobandit.v1 import values_pb2 as _values_pb2
from google.protobuf import struct_pb2 as _struct_pb2
from google.protobuf.internal import containers as _containers
from google.protobuf import descriptor as _descriptor
from google.protobuf import message as _message
from typing import ClassVar as _ClassVar, Iterable as _Iterable, Mapping as _Mapping, Optional as _Optional, Union as _Union

DESCRIPTOR: _descriptor.FileDescriptor

class SelectActionRequest(_message.Message):
    __slots__ = ("campaign", "task", "request_id", "candidates", "matrix", "action_ids", "whole_catalogue", "exclude", "context", "slots", "explain", "deferred", "named_slots", "fill_from_catalogue", "visitor", "viewing", "preview", "filter", "pins", "max_per", "exclude_had", "baseline")
    class ContextEntry(_message.Message):
        __slots__ = ("key", "value")
        KEY_FIELD_NUMBER: _ClassVar[int]
        VALUE_FIELD_NUMBER: _ClassVar[int]
        key: str
        value: _values_pb2.Feature
        def __init__(self, key: _Optional[str] = ..., value: _Optional[_Union[_values_pb2.Feature, _Mapping]] = ...) -> None: ...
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
    CAMPAIGN_FIELD_NUMBER: _ClassVar[int]
    TASK_FIELD_NUMBER: _ClassVar[int]
    REQUEST_ID_FIELD_NUMBER: _ClassVar[int]
    CANDIDATES_FIELD_NUMBER: _ClassVar[int]
    MATRIX_FIELD_NUMBER: _ClassVar[int]
    ACTION_IDS_FIELD_NUMBER: _ClassVar[int]
    WHOLE_CATALOGUE_FIELD_NUMBER: _ClassVar[int]
    EXCLUDE_FIELD_NUMBER: _ClassVar[int]
    CONTEXT_FIELD_NUMBER: _ClassVar[int]
    SLOTS_FIELD_NUMBER: _ClassVar[int]
    EXPLAIN_FIELD_NUMBER: _ClassVar[int]
    DEFERRED_FIELD_NUMBER: _ClassVar[int]
    NAMED_SLOTS_FIELD_NUMBER: _ClassVar[int]
    FILL_FROM_CATALOGUE_FIELD_NUMBER: _ClassVar[int]
    VISITOR_FIELD_NUMBER: _ClassVar[int]
    VIEWING_FIELD_NUMBER: _ClassVar[int]
    PREVIEW_FIELD_NUMBER: _ClassVar[int]
    FILTER_FIELD_NUMBER: _ClassVar[int]
    PINS_FIELD_NUMBER: _ClassVar[int]
    MAX_PER_FIELD_NUMBER: _ClassVar[int]
    EXCLUDE_HAD_FIELD_NUMBER: _ClassVar[int]
    BASELINE_FIELD_NUMBER: _ClassVar[int]
    campaign: str
    task: str
    request_id: str
    candidates: _containers.RepeatedCompositeFieldContainer[_values_pb2.Candidate]
    matrix: _values_pb2.Matrix
    action_ids: _containers.RepeatedScalarFieldContainer[str]
    whole_catalogue: bool
    exclude: _containers.RepeatedScalarFieldContainer[str]
    context: _containers.MessageMap[str, _values_pb2.Feature]
    slots: int
    explain: bool
    deferred: bool
    named_slots: _containers.RepeatedCompositeFieldContainer[Slot]
    fill_from_catalogue: bool
    visitor: str
    viewing: _containers.RepeatedScalarFieldContainer[str]
    preview: bool
    filter: _struct_pb2.Struct
    pins: _containers.ScalarMap[int, str]
    max_per: _containers.ScalarMap[str, int]
    exclude_had: _containers.RepeatedScalarFieldContainer[str]
    baseline: _containers.RepeatedScalarFieldContainer[str]
    def __init__(self, campaign: _Optional[str] = ..., task: _Optional[str] = ..., request_id: _Optional[str] = ..., candidates: _Optional[_Iterable[_Union[_values_pb2.Candidate, _Mapping]]] = ..., matrix: _Optional[_Union[_values_pb2.Matrix, _Mapping]] = ..., action_ids: _Optional[_Iterable[str]] = ..., whole_catalogue: bool = ..., exclude: _Optional[_Iterable[str]] = ..., context: _Optional[_Mapping[str, _values_pb2.Feature]] = ..., slots: _Optional[int] = ..., explain: bool = ..., deferred: bool = ..., named_slots: _Optional[_Iterable[_Union[Slot, _Mapping]]] = ..., fill_from_catalogue: bool = ..., visitor: _Optional[str] = ..., viewing: _Optional[_Iterable[str]] = ..., preview: bool = ..., filter: _Optional[_Union[_struct_pb2.Struct, _Mapping]] = ..., pins: _Optional[_Mapping[int, str]] = ..., max_per: _Optional[_Mapping[str, int]] = ..., exclude_had: _Optional[_Iterable[str]] = ..., baseline: _Optional[_Iterable[str]] = ...) -> None: ...

class Slot(_message.Message):
    __slots__ = ("id", "exclude")
    ID_FIELD_NUMBER: _ClassVar[int]
    EXCLUDE_FIELD_NUMBER: _ClassVar[int]
    id: str
    exclude: _containers.RepeatedScalarFieldContainer[str]
    def __init__(self, id: _Optional[str] = ..., exclude: _Optional[_Iterable[str]] = ...) -> None: ...

class Decision(_message.Message):
    __slots__ = ("id", "index", "action_id", "probability", "expected_reward", "width", "phase", "model_version", "holdout", "slots", "candidates", "shadow", "left_out", "shortfall", "rules", "pinned")
    ID_FIELD_NUMBER: _ClassVar[int]
    INDEX_FIELD_NUMBER: _ClassVar[int]
    ACTION_ID_FIELD_NUMBER: _ClassVar[int]
    PROBABILITY_FIELD_NUMBER: _ClassVar[int]
    EXPECTED_REWARD_FIELD_NUMBER: _ClassVar[int]
    WIDTH_FIELD_NUMBER: _ClassVar[int]
    PHASE_FIELD_NUMBER: _ClassVar[int]
    MODEL_VERSION_FIELD_NUMBER: _ClassVar[int]
    HOLDOUT_FIELD_NUMBER: _ClassVar[int]
    SLOTS_FIELD_NUMBER: _ClassVar[int]
    CANDIDATES_FIELD_NUMBER: _ClassVar[int]
    SHADOW_FIELD_NUMBER: _ClassVar[int]
    LEFT_OUT_FIELD_NUMBER: _ClassVar[int]
    SHORTFALL_FIELD_NUMBER: _ClassVar[int]
    RULES_FIELD_NUMBER: _ClassVar[int]
    PINNED_FIELD_NUMBER: _ClassVar[int]
    id: str
    index: int
    action_id: str
    probability: float
    expected_reward: float
    width: float
    phase: _values_pb2.Phase
    model_version: int
    holdout: bool
    slots: _containers.RepeatedCompositeFieldContainer[Choice]
    candidates: _containers.RepeatedCompositeFieldContainer[Choice]
    shadow: bool
    left_out: _containers.RepeatedScalarFieldContainer[str]
    shortfall: str
    rules: _containers.RepeatedCompositeFieldContainer[_rules_pb2.AppliedRule]
    pinned: bool
    def __init__(self, id: _Optional[str] = ..., index: _Optional[int] = ..., action_id: _Optional[str] = ..., probability: _Optional[float] = ..., expected_reward: _Optional[float] = ..., width: _Optional[float] = ..., phase: _Optional[_Union[_values_pb2.Phase, str]] = ..., model_version: _Optional[int] = ..., holdout: bool = ..., slots: _Optional[_Iterable[_Union[Choice, _Mapping]]] = ..., candidates: _Optional[_Iterable[_Union[Choice, _Mapping]]] = ..., shadow: bool = ..., left_out: _Optional[_Iterable[str]] = ..., shortfall: _Optional[str] = ..., rules: _Optional[_Iterable[_Union[_rules_pb2.AppliedRule, _Mapping]]] = ..., pinned: bool = ...) -> None: ...

class Choice(_message.Message):
    __slots__ = ("index", "action_id", "probability", "expected_reward", "width", "reason", "title", "pinned")
    INDEX_FIELD_NUMBER: _ClassVar[int]
    ACTION_ID_FIELD_NUMBER: _ClassVar[int]
    PROBABILITY_FIELD_NUMBER: _ClassVar[int]
    EXPECTED_REWARD_FIELD_NUMBER: _ClassVar[int]
    WIDTH_FIELD_NUMBER: _ClassVar[int]
    REASON_FIELD_NUMBER: _ClassVar[int]
    TITLE_FIELD_NUMBER: _ClassVar[int]
    PINNED_FIELD_NUMBER: _ClassVar[int]
    index: int
    action_id: str
    probability: float
    expected_reward: float
    width: float
    reason: str
    title: str
    pinned: bool
    def __init__(self, index: _Optional[int] = ..., action_id: _Optional[str] = ..., probability: _Optional[float] = ..., expected_reward: _Optional[float] = ..., width: _Optional[float] = ..., reason: _Optional[str] = ..., title: _Optional[str] = ..., pinned: bool = ...) -> None: ...

class SelectActionsRequest(_message.Message):
    __slots__ = ("campaign", "requests")
    CAMPAIGN_FIELD_NUMBER: _ClassVar[int]
    REQUESTS_FIELD_NUMBER: _ClassVar[int]
    campaign: str
    requests: _containers.RepeatedCompositeFieldContainer[SelectActionRequest]
    def __init__(self, campaign: _Optional[str] = ..., requests: _Optional[_Iterable[_Union[SelectActionRequest, _Mapping]]] = ...) -> None: ...

class SelectActionsResponse(_message.Message):
    __slots__ = ("results",)
    RESULTS_FIELD_NUMBER: _ClassVar[int]
    results: _containers.RepeatedCompositeFieldContainer[SelectActionResult]
    def __init__(self, results: _Optional[_Iterable[_Union[SelectActionResult, _Mapping]]] = ...) -> None: ...

class SelectActionResult(_message.Message):
    __slots__ = ("decision", "error")
    DECISION_FIELD_NUMBER: _ClassVar[int]
    ERROR_FIELD_NUMBER: _ClassVar[int]
    decision: Decision
    error: _values_pb2.ItemStatus
    def __init__(self, decision: _Optional[_Union[Decision, _Mapping]] = ..., error: _Optional[_Union[_values_pb2.ItemStatus, _Mapping]] = ...) -> None: ...

class ReportRewardRequest(_message.Message):
    __slots__ = ("campaign", "decision_id", "reward", "regret", "slot", "reward_id", "slot_id", "action_id", "without_slot")
    CAMPAIGN_FIELD_NUMBER: _ClassVar[int]
    DECISION_ID_FIELD_NUMBER: _ClassVar[int]
    REWARD_FIELD_NUMBER: _ClassVar[int]
    REGRET_FIELD_NUMBER: _ClassVar[int]
    SLOT_FIELD_NUMBER: _ClassVar[int]
    REWARD_ID_FIELD_NUMBER: _ClassVar[int]
    SLOT_ID_FIELD_NUMBER: _ClassVar[int]
    ACTION_ID_FIELD_NUMBER: _ClassVar[int]
    WITHOUT_SLOT_FIELD_NUMBER: _ClassVar[int]
    campaign: str
    decision_id: str
    reward: float
    regret: float
    slot: int
    reward_id: str
    slot_id: str
    action_id: str
    without_slot: bool
    def __init__(self, campaign: _Optional[str] = ..., decision_id: _Optional[str] = ..., reward: _Optional[float] = ..., regret: _Optional[float] = ..., slot: _Optional[int] = ..., reward_id: _Optional[str] = ..., slot_id: _Optional[str] = ..., action_id: _Optional[str] = ..., without_slot: bool = ...) -> None: ...

class ReportRewardResponse(_message.Message):
    __slots__ = ("counted",)
    COUNTED_FIELD_NUMBER: _ClassVar[int]
    counted: bool
    def __init__(self, counted: bool = ...) -> None: ...

class ReportRewardsRequest(_message.Message):
    __slots__ = ("campaign", "requests")
    CAMPAIGN_FIELD_NUMBER: _ClassVar[int]
    REQUESTS_FIELD_NUMBER: _ClassVar[int]
    campaign: str
    requests: _containers.RepeatedCompositeFieldContainer[ReportRewardRequest]
    def __init__(self, campaign: _Optional[str] = ..., requests: _Optional[_Iterable[_Union[ReportRewardRequest, _Mapping]]] = ...) -> None: ...

class ReportRewardsResponse(_message.Message):
    __slots__ = ("results",)
    RESULTS_FIELD_NUMBER: _ClassVar[int]
    results: _containers.RepeatedCompositeFieldContainer[ReportRewardResult]
    def __init__(self, results: _Optional[_Iterable[_Union[ReportRewardResult, _Mapping]]] = ...) -> None: ...

class ReportRewardResult(_message.Message):
    __slots__ = ("counted", "error")
    COUNTED_FIELD_NUMBER: _ClassVar[int]
    ERROR_FIELD_NUMBER: _ClassVar[int]
    counted: bool
    error: _values_pb2.ItemStatus
    def __init__(self, counted: bool = ..., error: _Optional[_Union[_values_pb2.ItemStatus, _Mapping]] = ...) -> None: ...

class CancelDecisionRequest(_message.Message):
    __slots__ = ("campaign", "decision_id")
    CAMPAIGN_FIELD_NUMBER: _ClassVar[int]
    DECISION_ID_FIELD_NUMBER: _ClassVar[int]
    campaign: str
    decision_id: str
    def __init__(self, campaign: _Optional[str] = ..., decision_id: _Optional[str] = ...) -> None: ...

class CancelDecisionResponse(_message.Message):
    __slots__ = ()
    def __init__(self) -> None: ...

class ActivateDecisionRequest(_message.Message):
    __slots__ = ("campaign", "decision_id")
    CAMPAIGN_FIELD_NUMBER: _ClassVar[int]
    DECISION_ID_FIELD_NUMBER: _ClassVar[int]
    campaign: str
    decision_id: str
    def __init__(self, campaign: _Optional[str] = ..., decision_id: _Optional[str] = ...) -> None: ...

class ActivateDecisionResponse(_message.Message):
    __slots__ = ()
    def __init__(self) -> None: ...
