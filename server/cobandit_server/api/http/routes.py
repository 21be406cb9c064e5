"""The route of each RPC. A name in braces is a field of its request."""

from typing import NamedTuple


class Route(NamedTuple):
    verb: str
    path: str

    @property
    def has_body(self) -> bool:
        """Otherwise its other fields are in the query."""
        return self.verb in ("POST", "PATCH")


_ONE = "/v1/campaigns/{campaign}"

ROUTES = {
    "SelectAction": Route("POST", f"{_ONE}/decisions"),
    "SelectActions": Route("POST", f"{_ONE}/decisions/batch"),
    "ReportReward": Route("POST", f"{_ONE}/rewards"),
    "ReportRewards": Route("POST", f"{_ONE}/rewards/batch"),
    "CancelDecision": Route("POST", f"{_ONE}/cancellations"),
    "ActivateDecision": Route("POST", f"{_ONE}/activations"),
    "Refresh": Route("POST", f"{_ONE}/refresh"),
    "RecordEvents": Route("POST", f"{_ONE}/events"),
    "MergeVisitors": Route("POST", f"{_ONE}/visitors/merge"),
    "ExportEvents": Route("GET", f"{_ONE}/events"),
    "CreateCampaign": Route("POST", "/v1/campaigns"),
    "GetCampaign": Route("GET", _ONE),
    "ListCampaigns": Route("GET", "/v1/campaigns"),
    "UpdateCampaign": Route("PATCH", _ONE),
    "RebuildCampaign": Route("POST", f"{_ONE}/rebuild"),
    "Forget": Route("POST", f"{_ONE}/forget"),
    "CountMatches": Route("POST", f"{_ONE}/forget/count"),
    "GetJob": Route("GET", f"{_ONE}/jobs/{{job_id}}"),
    "DeleteCampaign": Route("DELETE", _ONE),
    "GetTask": Route("GET", f"{_ONE}/tasks/{{task}}"),
    "ListTasks": Route("GET", f"{_ONE}/tasks"),
    "DeleteTask": Route("DELETE", f"{_ONE}/tasks/{{task}}"),
    "PutActions": Route("POST", f"{_ONE}/actions"),
    "UpdateActions": Route("PATCH", f"{_ONE}/actions"),
    "RetireActions": Route("POST", f"{_ONE}/actions/retire"),
    "ListActions": Route("GET", f"{_ONE}/actions"),
    "SetRules": Route("POST", f"{_ONE}/rules"),
    "GetRules": Route("GET", f"{_ONE}/rules"),
    "ListChanges": Route("GET", f"{_ONE}/changes"),
    "ImportLog": Route("POST", f"{_ONE}/log"),
    "ExportLog": Route("GET", f"{_ONE}/log"),
    "ListActionResults": Route("GET", f"{_ONE}/action-results"),
    "GetStatistics": Route("GET", f"{_ONE}/statistics"),
    "GetFeatureEffects": Route("GET", f"{_ONE}/feature-effects"),
    "GetDecision": Route("GET", f"{_ONE}/decisions/{{decision_id}}"),
    "ListDecisions": Route("GET", f"{_ONE}/decisions"),
    "Search": Route("GET", f"{_ONE}/search"),
    "GetVisitor": Route("GET", f"{_ONE}/tasks/{{task}}/visitors/{{visitor}}"),
    "GetAction": Route("GET", f"{_ONE}/actions/{{action_id}}"),
    "CountEvents": Route("GET", f"{_ONE}/event-counts"),
    "GetCoverage": Route("GET", f"{_ONE}/coverage"),
    "GetCaller": Route("GET", "/v1/caller"),
}
