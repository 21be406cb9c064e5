from cobandit.v1 import jobs_pb2 as _jobs_pb2
from cobandit.v1 import values_pb2 as _values_pb2
from google.protobuf import field_mask_pb2 as _field_mask_pb2
from google.protobuf import struct_pb2 as _struct_pb2
from google.protobuf import timestamp_pb2 as _timestamp_pb2
from google.protobuf.internal import containers as _containers
from google.protobuf import descriptor as _descriptor
from google.protobuf import message as _message
from typing import ClassVar as _ClassVar, Iterable as _Iterable, Mapping as _Mapping, Optional as _Optional, Union as _Union

DESCRIPTOR: _descriptor.FileDescriptor

class Settings(_message.Message):
    __slots__ = ("policy", "dimension", "max_dimension", "seed", "exploration", "max_rank", "ridge", "rank", "tasks", "warmup_rounds", "horizon", "noise", "weight_bound", "feature_bound", "truncation", "failure_probability", "subspace_error", "ellipsoid", "radius", "reward_window", "default_reward", "ignore_silence", "aggregation", "half_life", "holdout", "holdout_choice", "retention", "shadow", "event_rewards", "shared_visitors")
    POLICY_FIELD_NUMBER: _ClassVar[int]
    DIMENSION_FIELD_NUMBER: _ClassVar[int]
    MAX_DIMENSION_FIELD_NUMBER: _ClassVar[int]
    SEED_FIELD_NUMBER: _ClassVar[int]
    EXPLORATION_FIELD_NUMBER: _ClassVar[int]
    MAX_RANK_FIELD_NUMBER: _ClassVar[int]
    RIDGE_FIELD_NUMBER: _ClassVar[int]
    RANK_FIELD_NUMBER: _ClassVar[int]
    TASKS_FIELD_NUMBER: _ClassVar[int]
    WARMUP_ROUNDS_FIELD_NUMBER: _ClassVar[int]
    HORIZON_FIELD_NUMBER: _ClassVar[int]
    NOISE_FIELD_NUMBER: _ClassVar[int]
    WEIGHT_BOUND_FIELD_NUMBER: _ClassVar[int]
    FEATURE_BOUND_FIELD_NUMBER: _ClassVar[int]
    TRUNCATION_FIELD_NUMBER: _ClassVar[int]
    FAILURE_PROBABILITY_FIELD_NUMBER: _ClassVar[int]
    SUBSPACE_ERROR_FIELD_NUMBER: _ClassVar[int]
    ELLIPSOID_FIELD_NUMBER: _ClassVar[int]
    RADIUS_FIELD_NUMBER: _ClassVar[int]
    REWARD_WINDOW_FIELD_NUMBER: _ClassVar[int]
    DEFAULT_REWARD_FIELD_NUMBER: _ClassVar[int]
    IGNORE_SILENCE_FIELD_NUMBER: _ClassVar[int]
    AGGREGATION_FIELD_NUMBER: _ClassVar[int]
    HALF_LIFE_FIELD_NUMBER: _ClassVar[int]
    HOLDOUT_FIELD_NUMBER: _ClassVar[int]
    HOLDOUT_CHOICE_FIELD_NUMBER: _ClassVar[int]
    RETENTION_FIELD_NUMBER: _ClassVar[int]
    SHADOW_FIELD_NUMBER: _ClassVar[int]
    EVENT_REWARDS_FIELD_NUMBER: _ClassVar[int]
    SHARED_VISITORS_FIELD_NUMBER: _ClassVar[int]
    policy: str
    dimension: int
    max_dimension: int
    seed: int
    exploration: float
    max_rank: int
    ridge: float
    rank: int
    tasks: int
    warmup_rounds: int
    horizon: int
    noise: float
    weight_bound: float
    feature_bound: float
    truncation: float
    failure_probability: float
    subspace_error: float
    ellipsoid: str
    radius: str
    reward_window: float
    default_reward: float
    ignore_silence: bool
    aggregation: str
    half_life: float
    holdout: float
    holdout_choice: str
    retention: float
    shadow: bool
    event_rewards: _struct_pb2.Struct
    shared_visitors: bool
    def __init__(self, policy: _Optional[str] = ..., dimension: _Optional[int] = ..., max_dimension: _Optional[int] = ..., seed: _Optional[int] = ..., exploration: _Optional[float] = ..., max_rank: _Optional[int] = ..., ridge: _Optional[float] = ..., rank: _Optional[int] = ..., tasks: _Optional[int] = ..., warmup_rounds: _Optional[int] = ..., horizon: _Optional[int] = ..., noise: _Optional[float] = ..., weight_bound: _Optional[float] = ..., feature_bound: _Optional[float] = ..., truncation: _Optional[float] = ..., failure_probability: _Optional[float] = ..., subspace_error: _Optional[float] = ..., ellipsoid: _Optional[str] = ..., radius: _Optional[str] = ..., reward_window: _Optional[float] = ..., default_reward: _Optional[float] = ..., ignore_silence: bool = ..., aggregation: _Optional[str] = ..., half_life: _Optional[float] = ..., holdout: _Optional[float] = ..., holdout_choice: _Optional[str] = ..., retention: _Optional[float] = ..., shadow: bool = ..., event_rewards: _Optional[_Union[_struct_pb2.Struct, _Mapping]] = ..., shared_visitors: bool = ...) -> None: ...

class Campaign(_message.Message):
    __slots__ = ("name", "settings", "create_time", "tasks", "decisions", "rewards", "learned", "phase", "model_version", "dimension", "rank", "basis", "feature_names", "lift", "lifts", "slot_exposures", "muted_tasks", "feature_spreads", "pruned", "jobs", "findings", "counts_misses", "settled_time", "events", "change_times")
    NAME_FIELD_NUMBER: _ClassVar[int]
    SETTINGS_FIELD_NUMBER: _ClassVar[int]
    CREATE_TIME_FIELD_NUMBER: _ClassVar[int]
    TASKS_FIELD_NUMBER: _ClassVar[int]
    DECISIONS_FIELD_NUMBER: _ClassVar[int]
    REWARDS_FIELD_NUMBER: _ClassVar[int]
    LEARNED_FIELD_NUMBER: _ClassVar[int]
    PHASE_FIELD_NUMBER: _ClassVar[int]
    MODEL_VERSION_FIELD_NUMBER: _ClassVar[int]
    DIMENSION_FIELD_NUMBER: _ClassVar[int]
    RANK_FIELD_NUMBER: _ClassVar[int]
    BASIS_FIELD_NUMBER: _ClassVar[int]
    FEATURE_NAMES_FIELD_NUMBER: _ClassVar[int]
    LIFT_FIELD_NUMBER: _ClassVar[int]
    LIFTS_FIELD_NUMBER: _ClassVar[int]
    SLOT_EXPOSURES_FIELD_NUMBER: _ClassVar[int]
    MUTED_TASKS_FIELD_NUMBER: _ClassVar[int]
    FEATURE_SPREADS_FIELD_NUMBER: _ClassVar[int]
    PRUNED_FIELD_NUMBER: _ClassVar[int]
    JOBS_FIELD_NUMBER: _ClassVar[int]
    FINDINGS_FIELD_NUMBER: _ClassVar[int]
    COUNTS_MISSES_FIELD_NUMBER: _ClassVar[int]
    SETTLED_TIME_FIELD_NUMBER: _ClassVar[int]
    EVENTS_FIELD_NUMBER: _ClassVar[int]
    CHANGE_TIMES_FIELD_NUMBER: _ClassVar[int]
    name: str
    settings: Settings
    create_time: _timestamp_pb2.Timestamp
    tasks: int
    decisions: int
    rewards: int
    learned: int
    phase: _values_pb2.Phase
    model_version: int
    dimension: int
    rank: int
    basis: _values_pb2.Matrix
    feature_names: _containers.RepeatedScalarFieldContainer[str]
    lift: Lift
    lifts: _containers.RepeatedCompositeFieldContainer[Lift]
    slot_exposures: _containers.RepeatedScalarFieldContainer[float]
    muted_tasks: int
    feature_spreads: _containers.RepeatedScalarFieldContainer[float]
    pruned: int
    jobs: _containers.RepeatedCompositeFieldContainer[_jobs_pb2.Job]
    findings: _containers.RepeatedCompositeFieldContainer[Finding]
    counts_misses: bool
    settled_time: _timestamp_pb2.Timestamp
    events: int
    change_times: _containers.RepeatedCompositeFieldContainer[_timestamp_pb2.Timestamp]
    def __init__(self, name: _Optional[str] = ..., settings: _Optional[_Union[Settings, _Mapping]] = ..., create_time: _Optional[_Union[_timestamp_pb2.Timestamp, _Mapping]] = ..., tasks: _Optional[int] = ..., decisions: _Optional[int] = ..., rewards: _Optional[int] = ..., learned: _Optional[int] = ..., phase: _Optional[_Union[_values_pb2.Phase, str]] = ..., model_version: _Optional[int] = ..., dimension: _Optional[int] = ..., rank: _Optional[int] = ..., basis: _Optional[_Union[_values_pb2.Matrix, _Mapping]] = ..., feature_names: _Optional[_Iterable[str]] = ..., lift: _Optional[_Union[Lift, _Mapping]] = ..., lifts: _Optional[_Iterable[_Union[Lift, _Mapping]]] = ..., slot_exposures: _Optional[_Iterable[float]] = ..., muted_tasks: _Optional[int] = ..., feature_spreads: _Optional[_Iterable[float]] = ..., pruned: _Optional[int] = ..., jobs: _Optional[_Iterable[_Union[_jobs_pb2.Job, _Mapping]]] = ..., findings: _Optional[_Iterable[_Union[Finding, _Mapping]]] = ..., counts_misses: bool = ..., settled_time: _Optional[_Union[_timestamp_pb2.Timestamp, _Mapping]] = ..., events: _Optional[int] = ..., change_times: _Optional[_Iterable[_Union[_timestamp_pb2.Timestamp, _Mapping]]] = ...) -> None: ...

class Finding(_message.Message):
    __slots__ = ("code", "problem", "cure")
    CODE_FIELD_NUMBER: _ClassVar[int]
    PROBLEM_FIELD_NUMBER: _ClassVar[int]
    CURE_FIELD_NUMBER: _ClassVar[int]
    code: str
    problem: str
    cure: str
    def __init__(self, code: _Optional[str] = ..., problem: _Optional[str] = ..., cure: _Optional[str] = ...) -> None: ...

class Lift(_message.Message):
    __slots__ = ("policy_outcomes", "holdout_outcomes", "policy_mean", "holdout_mean", "lower", "upper", "unit", "start_time", "end_time", "holdout", "holdout_choice")
    POLICY_OUTCOMES_FIELD_NUMBER: _ClassVar[int]
    HOLDOUT_OUTCOMES_FIELD_NUMBER: _ClassVar[int]
    POLICY_MEAN_FIELD_NUMBER: _ClassVar[int]
    HOLDOUT_MEAN_FIELD_NUMBER: _ClassVar[int]
    LOWER_FIELD_NUMBER: _ClassVar[int]
    UPPER_FIELD_NUMBER: _ClassVar[int]
    UNIT_FIELD_NUMBER: _ClassVar[int]
    START_TIME_FIELD_NUMBER: _ClassVar[int]
    END_TIME_FIELD_NUMBER: _ClassVar[int]
    HOLDOUT_FIELD_NUMBER: _ClassVar[int]
    HOLDOUT_CHOICE_FIELD_NUMBER: _ClassVar[int]
    policy_outcomes: int
    holdout_outcomes: int
    policy_mean: float
    holdout_mean: float
    lower: float
    upper: float
    unit: str
    start_time: _timestamp_pb2.Timestamp
    end_time: _timestamp_pb2.Timestamp
    holdout: float
    holdout_choice: str
    def __init__(self, policy_outcomes: _Optional[int] = ..., holdout_outcomes: _Optional[int] = ..., policy_mean: _Optional[float] = ..., holdout_mean: _Optional[float] = ..., lower: _Optional[float] = ..., upper: _Optional[float] = ..., unit: _Optional[str] = ..., start_time: _Optional[_Union[_timestamp_pb2.Timestamp, _Mapping]] = ..., end_time: _Optional[_Union[_timestamp_pb2.Timestamp, _Mapping]] = ..., holdout: _Optional[float] = ..., holdout_choice: _Optional[str] = ...) -> None: ...

class Task(_message.Message):
    __slots__ = ("name", "create_time", "rewards", "learned", "influence", "weights", "gram", "model_version", "nearest")
    NAME_FIELD_NUMBER: _ClassVar[int]
    CREATE_TIME_FIELD_NUMBER: _ClassVar[int]
    REWARDS_FIELD_NUMBER: _ClassVar[int]
    LEARNED_FIELD_NUMBER: _ClassVar[int]
    INFLUENCE_FIELD_NUMBER: _ClassVar[int]
    WEIGHTS_FIELD_NUMBER: _ClassVar[int]
    GRAM_FIELD_NUMBER: _ClassVar[int]
    MODEL_VERSION_FIELD_NUMBER: _ClassVar[int]
    NEAREST_FIELD_NUMBER: _ClassVar[int]
    name: str
    create_time: _timestamp_pb2.Timestamp
    rewards: int
    learned: int
    influence: float
    weights: _containers.RepeatedScalarFieldContainer[float]
    gram: _values_pb2.Matrix
    model_version: int
    nearest: _containers.RepeatedCompositeFieldContainer[Neighbour]
    def __init__(self, name: _Optional[str] = ..., create_time: _Optional[_Union[_timestamp_pb2.Timestamp, _Mapping]] = ..., rewards: _Optional[int] = ..., learned: _Optional[int] = ..., influence: _Optional[float] = ..., weights: _Optional[_Iterable[float]] = ..., gram: _Optional[_Union[_values_pb2.Matrix, _Mapping]] = ..., model_version: _Optional[int] = ..., nearest: _Optional[_Iterable[_Union[Neighbour, _Mapping]]] = ...) -> None: ...

class Neighbour(_message.Message):
    __slots__ = ("task", "distance")
    TASK_FIELD_NUMBER: _ClassVar[int]
    DISTANCE_FIELD_NUMBER: _ClassVar[int]
    task: str
    distance: float
    def __init__(self, task: _Optional[str] = ..., distance: _Optional[float] = ...) -> None: ...

class CreateCampaignRequest(_message.Message):
    __slots__ = ("campaign", "settings", "request_id")
    CAMPAIGN_FIELD_NUMBER: _ClassVar[int]
    SETTINGS_FIELD_NUMBER: _ClassVar[int]
    REQUEST_ID_FIELD_NUMBER: _ClassVar[int]
    campaign: str
    settings: Settings
    request_id: str
    def __init__(self, campaign: _Optional[str] = ..., settings: _Optional[_Union[Settings, _Mapping]] = ..., request_id: _Optional[str] = ...) -> None: ...

class GetCampaignRequest(_message.Message):
    __slots__ = ("campaign", "without_basis")
    CAMPAIGN_FIELD_NUMBER: _ClassVar[int]
    WITHOUT_BASIS_FIELD_NUMBER: _ClassVar[int]
    campaign: str
    without_basis: bool
    def __init__(self, campaign: _Optional[str] = ..., without_basis: bool = ...) -> None: ...

class ListCampaignsRequest(_message.Message):
    __slots__ = ("page_size", "page_token")
    PAGE_SIZE_FIELD_NUMBER: _ClassVar[int]
    PAGE_TOKEN_FIELD_NUMBER: _ClassVar[int]
    page_size: int
    page_token: str
    def __init__(self, page_size: _Optional[int] = ..., page_token: _Optional[str] = ...) -> None: ...

class ListCampaignsResponse(_message.Message):
    __slots__ = ("campaigns", "next_page_token")
    CAMPAIGNS_FIELD_NUMBER: _ClassVar[int]
    NEXT_PAGE_TOKEN_FIELD_NUMBER: _ClassVar[int]
    campaigns: _containers.RepeatedCompositeFieldContainer[Campaign]
    next_page_token: str
    def __init__(self, campaigns: _Optional[_Iterable[_Union[Campaign, _Mapping]]] = ..., next_page_token: _Optional[str] = ...) -> None: ...

class UpdateCampaignRequest(_message.Message):
    __slots__ = ("campaign", "settings", "reset")
    CAMPAIGN_FIELD_NUMBER: _ClassVar[int]
    SETTINGS_FIELD_NUMBER: _ClassVar[int]
    RESET_FIELD_NUMBER: _ClassVar[int]
    campaign: str
    settings: Settings
    reset: _field_mask_pb2.FieldMask
    def __init__(self, campaign: _Optional[str] = ..., settings: _Optional[_Union[Settings, _Mapping]] = ..., reset: _Optional[_Union[_field_mask_pb2.FieldMask, _Mapping]] = ...) -> None: ...

class RebuildCampaignRequest(_message.Message):
    __slots__ = ("campaign", "settings", "reset", "accept_loss", "request_id", "wait")
    CAMPAIGN_FIELD_NUMBER: _ClassVar[int]
    SETTINGS_FIELD_NUMBER: _ClassVar[int]
    RESET_FIELD_NUMBER: _ClassVar[int]
    ACCEPT_LOSS_FIELD_NUMBER: _ClassVar[int]
    REQUEST_ID_FIELD_NUMBER: _ClassVar[int]
    WAIT_FIELD_NUMBER: _ClassVar[int]
    campaign: str
    settings: Settings
    reset: _field_mask_pb2.FieldMask
    accept_loss: bool
    request_id: str
    wait: float
    def __init__(self, campaign: _Optional[str] = ..., settings: _Optional[_Union[Settings, _Mapping]] = ..., reset: _Optional[_Union[_field_mask_pb2.FieldMask, _Mapping]] = ..., accept_loss: bool = ..., request_id: _Optional[str] = ..., wait: _Optional[float] = ...) -> None: ...

class DeleteCampaignRequest(_message.Message):
    __slots__ = ("campaign",)
    CAMPAIGN_FIELD_NUMBER: _ClassVar[int]
    campaign: str
    def __init__(self, campaign: _Optional[str] = ...) -> None: ...

class DeleteCampaignResponse(_message.Message):
    __slots__ = ()
    def __init__(self) -> None: ...

class RefreshRequest(_message.Message):
    __slots__ = ("campaign",)
    CAMPAIGN_FIELD_NUMBER: _ClassVar[int]
    campaign: str
    def __init__(self, campaign: _Optional[str] = ...) -> None: ...

class RefreshResponse(_message.Message):
    __slots__ = ("model_version",)
    MODEL_VERSION_FIELD_NUMBER: _ClassVar[int]
    model_version: int
    def __init__(self, model_version: _Optional[int] = ...) -> None: ...

class GetTaskRequest(_message.Message):
    __slots__ = ("campaign", "task", "nearest")
    CAMPAIGN_FIELD_NUMBER: _ClassVar[int]
    TASK_FIELD_NUMBER: _ClassVar[int]
    NEAREST_FIELD_NUMBER: _ClassVar[int]
    campaign: str
    task: str
    nearest: int
    def __init__(self, campaign: _Optional[str] = ..., task: _Optional[str] = ..., nearest: _Optional[int] = ...) -> None: ...

class ListTasksRequest(_message.Message):
    __slots__ = ("campaign", "page_size", "page_token", "with_weights")
    CAMPAIGN_FIELD_NUMBER: _ClassVar[int]
    PAGE_SIZE_FIELD_NUMBER: _ClassVar[int]
    PAGE_TOKEN_FIELD_NUMBER: _ClassVar[int]
    WITH_WEIGHTS_FIELD_NUMBER: _ClassVar[int]
    campaign: str
    page_size: int
    page_token: str
    with_weights: bool
    def __init__(self, campaign: _Optional[str] = ..., page_size: _Optional[int] = ..., page_token: _Optional[str] = ..., with_weights: bool = ...) -> None: ...

class ListTasksResponse(_message.Message):
    __slots__ = ("tasks", "next_page_token")
    TASKS_FIELD_NUMBER: _ClassVar[int]
    NEXT_PAGE_TOKEN_FIELD_NUMBER: _ClassVar[int]
    tasks: _containers.RepeatedCompositeFieldContainer[Task]
    next_page_token: str
    def __init__(self, tasks: _Optional[_Iterable[_Union[Task, _Mapping]]] = ..., next_page_token: _Optional[str] = ...) -> None: ...

class DeleteTaskRequest(_message.Message):
    __slots__ = ("campaign", "task")
    CAMPAIGN_FIELD_NUMBER: _ClassVar[int]
    TASK_FIELD_NUMBER: _ClassVar[int]
    campaign: str
    task: str
    def __init__(self, campaign: _Optional[str] = ..., task: _Optional[str] = ...) -> None: ...

class DeleteTaskResponse(_message.Message):
    __slots__ = ()
    def __init__(self) -> None: ...
