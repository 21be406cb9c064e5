"""The cache of tasks keeps no model alive that is out of date."""

import gc
import weakref

from cobandit_learning.features.values import Named
from cobandit_server.policies.linear import histories
from cobandit_server.policies.linear.state import SharedState
from cobandit_server.policies.linear.task_cache import CachedTask, TaskCache
from cobandit_server.policies.sums import CampaignSums
from cobandit_server.settings import Settings


def test_idle_tasks_let_go_of_a_model_once_a_new_column_has_widened_it():
    settings = Settings.of({"max_dimension": 64})
    state, cache = SharedState(settings.algorithm, settings, CampaignSums(1)), TaskCache(1 << 30)
    bases = []
    for n in range(10):
        state.encoder.plain([Named((("brand", str(n)),), (1.0,))], {})
        state.widen_model()
        cached_task = CachedTask(f"task-{n}", histories.empty(state))
        cached_task.posterior(state.model, state.dimension, 0.0)
        cache.keep(state, [cached_task])
        bases.append(weakref.ref(state.model.basis))
    gc.collect()
    assert [basis() is not None for basis in bases] == 9 * [False] + [True]
