from cobandit.v1 import campaigns_pb2 as _campaigns_pb2
from cobandit.v1 import log_pb2 as _log_pb2
from cobandit.v1 import rules_pb2 as _rules_pb2
from cobandit.v1 import values_pb2 as _values_pb2
from google.protobuf import timestamp_pb2 as _timestamp_pb2
from google.protobuf.internal import containers as _containers
from google.protobuf import descriptor as _descriptor
from google.protobuf import message as _message
from typing import ClassVar as _ClassVar, Iterable as _Iterable, Mapping as _Mapping, Optional as _Optional, Union as _Union

DESCRIPTOR: _descriptor.FileDescriptor

class ListActionResultsRequest(_message.Message):
    __slots__ = ("campaign", "task", "sort", "page_size", "page_token", "reverse")
    CAMPAIGN_FIELD_NUMBER: _ClassVar[int]
    TASK_FIELD_NUMBER: _ClassVar[int]
    SORT_FIELD_NUMBER: _ClassVar[int]
    PAGE_SIZE_FIELD_NUMBER: _ClassVar[int]
    PAGE_TOKEN_FIELD_NUMBER: _ClassVar[int]
    REVERSE_FIELD_NUMBER: _ClassVar[int]
    campaign: str
    task: str
    sort: str
    page_size: int
    page_token: str
    reverse: bool
    def __init__(self, campaign: _Optional[str] = ..., task: _Optional[str] = ..., sort: _Optional[str] = ..., page_size: _Optional[int] = ..., page_token: _Optional[str] = ..., reverse: bool = ...) -> None: ...

class ListActionResultsResponse(_message.Message):
    __slots__ = ("results", "next_page_token")
    RESULTS_FIELD_NUMBER: _ClassVar[int]
    NEXT_PAGE_TOKEN_FIELD_NUMBER: _ClassVar[int]
    results: _containers.RepeatedCompositeFieldContainer[ActionResult]
    next_page_token: str
    def __init__(self, results: _Optional[_Iterable[_Union[ActionResult, _Mapping]]] = ..., next_page_token: _Optional[str] = ...) -> None: ...

class ActionResult(_message.Message):
    __slots__ = ("action_id", "shown", "share", "outcomes", "mean_reward", "lower", "upper", "estimate", "title", "so_far")
    ACTION_ID_FIELD_NUMBER: _ClassVar[int]
    SHOWN_FIELD_NUMBER: _ClassVar[int]
    SHARE_FIELD_NUMBER: _ClassVar[int]
    OUTCOMES_FIELD_NUMBER: _ClassVar[int]
    MEAN_REWARD_FIELD_NUMBER: _ClassVar[int]
    LOWER_FIELD_NUMBER: _ClassVar[int]
    UPPER_FIELD_NUMBER: _ClassVar[int]
    ESTIMATE_FIELD_NUMBER: _ClassVar[int]
    TITLE_FIELD_NUMBER: _ClassVar[int]
    SO_FAR_FIELD_NUMBER: _ClassVar[int]
    action_id: str
    shown: int
    share: float
    outcomes: int
    mean_reward: float
    lower: float
    upper: float
    estimate: float
    title: str
    so_far: MeanSoFar
    def __init__(self, action_id: _Optional[str] = ..., shown: _Optional[int] = ..., share: _Optional[float] = ..., outcomes: _Optional[int] = ..., mean_reward: _Optional[float] = ..., lower: _Optional[float] = ..., upper: _Optional[float] = ..., estimate: _Optional[float] = ..., title: _Optional[str] = ..., so_far: _Optional[_Union[MeanSoFar, _Mapping]] = ...) -> None: ...

class MeanSoFar(_message.Message):
    __slots__ = ("mean_reward", "lower", "upper")
    MEAN_REWARD_FIELD_NUMBER: _ClassVar[int]
    LOWER_FIELD_NUMBER: _ClassVar[int]
    UPPER_FIELD_NUMBER: _ClassVar[int]
    mean_reward: float
    lower: float
    upper: float
    def __init__(self, mean_reward: _Optional[float] = ..., lower: _Optional[float] = ..., upper: _Optional[float] = ...) -> None: ...

class GetStatisticsRequest(_message.Message):
    __slots__ = ("campaign", "task", "hours", "start_time", "end_time", "step", "time_zone")
    CAMPAIGN_FIELD_NUMBER: _ClassVar[int]
    TASK_FIELD_NUMBER: _ClassVar[int]
    HOURS_FIELD_NUMBER: _ClassVar[int]
    START_TIME_FIELD_NUMBER: _ClassVar[int]
    END_TIME_FIELD_NUMBER: _ClassVar[int]
    STEP_FIELD_NUMBER: _ClassVar[int]
    TIME_ZONE_FIELD_NUMBER: _ClassVar[int]
    campaign: str
    task: str
    hours: int
    start_time: _timestamp_pb2.Timestamp
    end_time: _timestamp_pb2.Timestamp
    step: str
    time_zone: str
    def __init__(self, campaign: _Optional[str] = ..., task: _Optional[str] = ..., hours: _Optional[int] = ..., start_time: _Optional[_Union[_timestamp_pb2.Timestamp, _Mapping]] = ..., end_time: _Optional[_Union[_timestamp_pb2.Timestamp, _Mapping]] = ..., step: _Optional[str] = ..., time_zone: _Optional[str] = ...) -> None: ...

class Statistics(_message.Message):
    __slots__ = ("hours", "calibration", "shadow", "step", "settled_time", "lowest_reward")
    HOURS_FIELD_NUMBER: _ClassVar[int]
    CALIBRATION_FIELD_NUMBER: _ClassVar[int]
    SHADOW_FIELD_NUMBER: _ClassVar[int]
    STEP_FIELD_NUMBER: _ClassVar[int]
    SETTLED_TIME_FIELD_NUMBER: _ClassVar[int]
    LOWEST_REWARD_FIELD_NUMBER: _ClassVar[int]
    hours: _containers.RepeatedCompositeFieldContainer[Hour]
    calibration: _containers.RepeatedCompositeFieldContainer[CalibrationBin]
    shadow: ShadowReport
    step: str
    settled_time: _timestamp_pb2.Timestamp
    lowest_reward: float
    def __init__(self, hours: _Optional[_Iterable[_Union[Hour, _Mapping]]] = ..., calibration: _Optional[_Iterable[_Union[CalibrationBin, _Mapping]]] = ..., shadow: _Optional[_Union[ShadowReport, _Mapping]] = ..., step: _Optional[str] = ..., settled_time: _Optional[_Union[_timestamp_pb2.Timestamp, _Mapping]] = ..., lowest_reward: _Optional[float] = ...) -> None: ...

class Hour(_message.Message):
    __slots__ = ("start_time", "shown", "outcomes", "mean_reward", "lower", "upper", "estimated_regret", "lift", "end_time", "so_far")
    START_TIME_FIELD_NUMBER: _ClassVar[int]
    SHOWN_FIELD_NUMBER: _ClassVar[int]
    OUTCOMES_FIELD_NUMBER: _ClassVar[int]
    MEAN_REWARD_FIELD_NUMBER: _ClassVar[int]
    LOWER_FIELD_NUMBER: _ClassVar[int]
    UPPER_FIELD_NUMBER: _ClassVar[int]
    ESTIMATED_REGRET_FIELD_NUMBER: _ClassVar[int]
    LIFT_FIELD_NUMBER: _ClassVar[int]
    END_TIME_FIELD_NUMBER: _ClassVar[int]
    SO_FAR_FIELD_NUMBER: _ClassVar[int]
    start_time: _timestamp_pb2.Timestamp
    shown: int
    outcomes: int
    mean_reward: float
    lower: float
    upper: float
    estimated_regret: float
    lift: _campaigns_pb2.Lift
    end_time: _timestamp_pb2.Timestamp
    so_far: MeanSoFar
    def __init__(self, start_time: _Optional[_Union[_timestamp_pb2.Timestamp, _Mapping]] = ..., shown: _Optional[int] = ..., outcomes: _Optional[int] = ..., mean_reward: _Optional[float] = ..., lower: _Optional[float] = ..., upper: _Optional[float] = ..., estimated_regret: _Optional[float] = ..., lift: _Optional[_Union[_campaigns_pb2.Lift, _Mapping]] = ..., end_time: _Optional[_Union[_timestamp_pb2.Timestamp, _Mapping]] = ..., so_far: _Optional[_Union[MeanSoFar, _Mapping]] = ...) -> None: ...

class CalibrationBin(_message.Message):
    __slots__ = ("lowest", "highest", "outcomes", "expected_reward", "mean_reward", "lower", "upper")
    LOWEST_FIELD_NUMBER: _ClassVar[int]
    HIGHEST_FIELD_NUMBER: _ClassVar[int]
    OUTCOMES_FIELD_NUMBER: _ClassVar[int]
    EXPECTED_REWARD_FIELD_NUMBER: _ClassVar[int]
    MEAN_REWARD_FIELD_NUMBER: _ClassVar[int]
    LOWER_FIELD_NUMBER: _ClassVar[int]
    UPPER_FIELD_NUMBER: _ClassVar[int]
    lowest: float
    highest: float
    outcomes: int
    expected_reward: float
    mean_reward: float
    lower: float
    upper: float
    def __init__(self, lowest: _Optional[float] = ..., highest: _Optional[float] = ..., outcomes: _Optional[int] = ..., expected_reward: _Optional[float] = ..., mean_reward: _Optional[float] = ..., lower: _Optional[float] = ..., upper: _Optional[float] = ...) -> None: ...

class ShadowReport(_message.Message):
    __slots__ = ("decisions", "agreed", "rated_best", "outcomes", "expected_reward", "mean_reward", "explained")
    DECISIONS_FIELD_NUMBER: _ClassVar[int]
    AGREED_FIELD_NUMBER: _ClassVar[int]
    RATED_BEST_FIELD_NUMBER: _ClassVar[int]
    OUTCOMES_FIELD_NUMBER: _ClassVar[int]
    EXPECTED_REWARD_FIELD_NUMBER: _ClassVar[int]
    MEAN_REWARD_FIELD_NUMBER: _ClassVar[int]
    EXPLAINED_FIELD_NUMBER: _ClassVar[int]
    decisions: int
    agreed: int
    rated_best: int
    outcomes: int
    expected_reward: float
    mean_reward: float
    explained: float
    def __init__(self, decisions: _Optional[int] = ..., agreed: _Optional[int] = ..., rated_best: _Optional[int] = ..., outcomes: _Optional[int] = ..., expected_reward: _Optional[float] = ..., mean_reward: _Optional[float] = ..., explained: _Optional[float] = ...) -> None: ...

class GetFeatureEffectsRequest(_message.Message):
    __slots__ = ("campaign", "task")
    CAMPAIGN_FIELD_NUMBER: _ClassVar[int]
    TASK_FIELD_NUMBER: _ClassVar[int]
    campaign: str
    task: str
    def __init__(self, campaign: _Optional[str] = ..., task: _Optional[str] = ...) -> None: ...

class FeatureEffects(_message.Message):
    __slots__ = ("importance", "likes")
    IMPORTANCE_FIELD_NUMBER: _ClassVar[int]
    LIKES_FIELD_NUMBER: _ClassVar[int]
    importance: _containers.RepeatedCompositeFieldContainer[Effect]
    likes: _containers.RepeatedCompositeFieldContainer[Effect]
    def __init__(self, importance: _Optional[_Iterable[_Union[Effect, _Mapping]]] = ..., likes: _Optional[_Iterable[_Union[Effect, _Mapping]]] = ...) -> None: ...

class Effect(_message.Message):
    __slots__ = ("name", "effect")
    NAME_FIELD_NUMBER: _ClassVar[int]
    EFFECT_FIELD_NUMBER: _ClassVar[int]
    name: str
    effect: float
    def __init__(self, name: _Optional[str] = ..., effect: _Optional[float] = ...) -> None: ...

class GetDecisionRequest(_message.Message):
    __slots__ = ("campaign", "decision_id")
    CAMPAIGN_FIELD_NUMBER: _ClassVar[int]
    DECISION_ID_FIELD_NUMBER: _ClassVar[int]
    campaign: str
    decision_id: str
    def __init__(self, campaign: _Optional[str] = ..., decision_id: _Optional[str] = ...) -> None: ...

class ListDecisionsRequest(_message.Message):
    __slots__ = ("campaign", "task", "page_size", "page_token", "end_time")
    CAMPAIGN_FIELD_NUMBER: _ClassVar[int]
    TASK_FIELD_NUMBER: _ClassVar[int]
    PAGE_SIZE_FIELD_NUMBER: _ClassVar[int]
    PAGE_TOKEN_FIELD_NUMBER: _ClassVar[int]
    END_TIME_FIELD_NUMBER: _ClassVar[int]
    campaign: str
    task: str
    page_size: int
    page_token: str
    end_time: _timestamp_pb2.Timestamp
    def __init__(self, campaign: _Optional[str] = ..., task: _Optional[str] = ..., page_size: _Optional[int] = ..., page_token: _Optional[str] = ..., end_time: _Optional[_Union[_timestamp_pb2.Timestamp, _Mapping]] = ...) -> None: ...

class ListDecisionsResponse(_message.Message):
    __slots__ = ("decisions", "next_page_token")
    DECISIONS_FIELD_NUMBER: _ClassVar[int]
    NEXT_PAGE_TOKEN_FIELD_NUMBER: _ClassVar[int]
    decisions: _containers.RepeatedCompositeFieldContainer[PastDecision]
    next_page_token: str
    def __init__(self, decisions: _Optional[_Iterable[_Union[PastDecision, _Mapping]]] = ..., next_page_token: _Optional[str] = ...) -> None: ...

class PastDecision(_message.Message):
    __slots__ = ("id", "task", "time", "chosen_by", "model_version", "slots", "visitor", "context", "candidates", "offered", "reasons", "advantage", "rules", "shortfall")
    class ContextEntry(_message.Message):
        __slots__ = ("key", "value")
        KEY_FIELD_NUMBER: _ClassVar[int]
        VALUE_FIELD_NUMBER: _ClassVar[int]
        key: str
        value: _values_pb2.Feature
        def __init__(self, key: _Optional[str] = ..., value: _Optional[_Union[_values_pb2.Feature, _Mapping]] = ...) -> None: ...
    ID_FIELD_NUMBER: _ClassVar[int]
    TASK_FIELD_NUMBER: _ClassVar[int]
    TIME_FIELD_NUMBER: _ClassVar[int]
    CHOSEN_BY_FIELD_NUMBER: _ClassVar[int]
    MODEL_VERSION_FIELD_NUMBER: _ClassVar[int]
    SLOTS_FIELD_NUMBER: _ClassVar[int]
    VISITOR_FIELD_NUMBER: _ClassVar[int]
    CONTEXT_FIELD_NUMBER: _ClassVar[int]
    CANDIDATES_FIELD_NUMBER: _ClassVar[int]
    OFFERED_FIELD_NUMBER: _ClassVar[int]
    REASONS_FIELD_NUMBER: _ClassVar[int]
    ADVANTAGE_FIELD_NUMBER: _ClassVar[int]
    RULES_FIELD_NUMBER: _ClassVar[int]
    SHORTFALL_FIELD_NUMBER: _ClassVar[int]
    id: str
    task: str
    time: _timestamp_pb2.Timestamp
    chosen_by: str
    model_version: int
    slots: _containers.RepeatedCompositeFieldContainer[PastSlot]
    visitor: str
    context: _containers.MessageMap[str, _values_pb2.Feature]
    candidates: _containers.RepeatedCompositeFieldContainer[PastCandidate]
    offered: int
    reasons: _containers.RepeatedCompositeFieldContainer[Effect]
    advantage: float
    rules: _containers.RepeatedCompositeFieldContainer[_rules_pb2.AppliedRule]
    shortfall: str
    def __init__(self, id: _Optional[str] = ..., task: _Optional[str] = ..., time: _Optional[_Union[_timestamp_pb2.Timestamp, _Mapping]] = ..., chosen_by: _Optional[str] = ..., model_version: _Optional[int] = ..., slots: _Optional[_Iterable[_Union[PastSlot, _Mapping]]] = ..., visitor: _Optional[str] = ..., context: _Optional[_Mapping[str, _values_pb2.Feature]] = ..., candidates: _Optional[_Iterable[_Union[PastCandidate, _Mapping]]] = ..., offered: _Optional[int] = ..., reasons: _Optional[_Iterable[_Union[Effect, _Mapping]]] = ..., advantage: _Optional[float] = ..., rules: _Optional[_Iterable[_Union[_rules_pb2.AppliedRule, _Mapping]]] = ..., shortfall: _Optional[str] = ...) -> None: ...

class PastSlot(_message.Message):
    __slots__ = ("slot", "action_id", "index", "probability", "reward", "state", "title", "reasons", "advantage", "pinned")
    SLOT_FIELD_NUMBER: _ClassVar[int]
    ACTION_ID_FIELD_NUMBER: _ClassVar[int]
    INDEX_FIELD_NUMBER: _ClassVar[int]
    PROBABILITY_FIELD_NUMBER: _ClassVar[int]
    REWARD_FIELD_NUMBER: _ClassVar[int]
    STATE_FIELD_NUMBER: _ClassVar[int]
    TITLE_FIELD_NUMBER: _ClassVar[int]
    REASONS_FIELD_NUMBER: _ClassVar[int]
    ADVANTAGE_FIELD_NUMBER: _ClassVar[int]
    PINNED_FIELD_NUMBER: _ClassVar[int]
    slot: int
    action_id: str
    index: int
    probability: float
    reward: float
    state: _log_pb2.EntryState
    title: str
    reasons: _containers.RepeatedCompositeFieldContainer[Effect]
    advantage: float
    pinned: bool
    def __init__(self, slot: _Optional[int] = ..., action_id: _Optional[str] = ..., index: _Optional[int] = ..., probability: _Optional[float] = ..., reward: _Optional[float] = ..., state: _Optional[_Union[_log_pb2.EntryState, str]] = ..., title: _Optional[str] = ..., reasons: _Optional[_Iterable[_Union[Effect, _Mapping]]] = ..., advantage: _Optional[float] = ..., pinned: bool = ...) -> None: ...

class PastCandidate(_message.Message):
    __slots__ = ("index", "action", "probability", "expected_reward", "expected_now", "proposed", "title")
    INDEX_FIELD_NUMBER: _ClassVar[int]
    ACTION_FIELD_NUMBER: _ClassVar[int]
    PROBABILITY_FIELD_NUMBER: _ClassVar[int]
    EXPECTED_REWARD_FIELD_NUMBER: _ClassVar[int]
    EXPECTED_NOW_FIELD_NUMBER: _ClassVar[int]
    PROPOSED_FIELD_NUMBER: _ClassVar[int]
    TITLE_FIELD_NUMBER: _ClassVar[int]
    index: int
    action: _values_pb2.Candidate
    probability: float
    expected_reward: float
    expected_now: float
    proposed: bool
    title: str
    def __init__(self, index: _Optional[int] = ..., action: _Optional[_Union[_values_pb2.Candidate, _Mapping]] = ..., probability: _Optional[float] = ..., expected_reward: _Optional[float] = ..., expected_now: _Optional[float] = ..., proposed: bool = ..., title: _Optional[str] = ...) -> None: ...
