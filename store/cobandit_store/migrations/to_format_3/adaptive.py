"""Rewrites what the `adaptive` policy has stored: predictions, notes, ids' sums and the model.

An id had six sums: a count, two of residuals, and three of the warm-up's raw rewards. Only the
first release wrote those three, and only its models read them. They go.
"""

import io
import json
import struct
from typing import Any

import numpy as np
from numpy.typing import NDArray
from sqlalchemy import Connection, text

from cobandit_store.migrations.to_format_3 import batches
from cobandit_store.migrations.to_format_3.batches import Key
from cobandit_store.migrations.to_format_3.plan import Plan

_OLD_SUMS = struct.Struct("<6d")
_KEPT_BYTES = 3 * 8
_FIRST_PREDICTION, _PREDICTION = struct.Struct("<4d"), struct.Struct("<3df")
_HEAVIEST_OUTLIER = (5 / 30) ** 2  # the largest weight that the first release gave one

_Arrays = dict[str, NDArray[Any]]


def prediction(stored: bytes) -> bytes:
    if len(stored) != _FIRST_PREDICTION.size:
        return stored
    predicted, _, spread, _ = _FIRST_PREDICTION.unpack(stored)
    return _PREDICTION.pack(predicted, spread, 0.0, 0.0)


def note(row: Any) -> bytes:
    """A learned row's sums, its reward as corrected for its slot, and the weight that it lost."""
    stored: bytes = row.note
    if len(stored) != _OLD_SUMS.size:
        return stored[:_KEPT_BYTES] + stored[_OLD_SUMS.size :]
    # The first release stored only the sums.
    if row.slot:  # whose low weight may be that of its slot, and no sign of an outlier
        reward, withheld = _corrected_reward(row), 0.0
    else:
        reward, withheld = row.reward, 1 - row.weight if row.weight < _HEAVIEST_OUTLIER else 0.0
    return stored[:_KEPT_BYTES] + struct.pack("<2d", reward, withheld)


def _corrected_reward(row: Any) -> float:
    """The expected reward was a prediction plus the id's effect.

    The residual is the reward less the one, and the target is the reward less the other.
    """
    _, precision, weighted_residual, *_ = _OLD_SUMS.unpack(row.note)
    if precision <= 0:  # in the warm-up, when no id had an effect
        return float(row.target)
    return float(weighted_residual / precision + row.target + row.expected_reward) / 2


def rewrite_sums(connection: Connection, plan: Plan) -> Key | None:
    after = plan.resume_after or ["", ""]
    stretch = plan.is_adaptive and batches.next_stretch(
        connection, "sums", plan.id, "kind, name", after, "length(totals)"
    )
    if not stretch:
        return None
    shorten = f"UPDATE sums SET totals = substr(totals, 1, {_KEPT_BYTES})"
    stretch.run(connection, f"{shorten} WHERE {{stretch}} AND kind IN ('action', 'erased')")
    return stretch.last


def rewrite_model(connection: Connection, plan: Plan) -> None:
    this, load = {"id": plan.id}, text("SELECT arrays FROM models WHERE campaign_id = :id")
    if not (stored := plan.is_adaptive and connection.scalar(load, this)):
        return
    with np.load(io.BytesIO(stored), allow_pickle=False) as file:
        arrays = dict(file)
    variance, offset, confounding, *of_the_fit = arrays["action_effects"].tolist()
    arrays["action_effects"] = np.array([variance, offset, *(of_the_fit or [0.0, 0.0])])
    arrays.setdefault("feature_reaches", np.full(len(arrays["mean"]), np.inf))
    if "revised_sums" in arrays:
        arrays["revised_sums"] = arrays["revised_sums"][:, :2]
    elif confounding < np.inf and not arrays["warming_up"].item():
        arrays |= _warm_up_as_corrections(connection, plan, arrays, confounding)
    packed = io.BytesIO()
    np.savez(packed, allow_pickle=False, **arrays)
    save = text("UPDATE models SET arrays = :arrays WHERE campaign_id = :id")
    connection.execute(save, this | {"arrays": packed.getvalue()})


def _warm_up_as_corrections(
    connection: Connection, plan: Plan, model: _Arrays, confounding: float
) -> _Arrays:
    """What the raw rewards told this model of each id. Corrections too last until the next fit."""
    query = "SELECT name, changed_at, totals FROM sums WHERE campaign_id = :id AND kind = 'action'"
    found = connection.execute(text(query), {"id": plan.id})
    rows = [row for row in found if _OLD_SUMS.unpack(row.totals)[3] > 0]
    if not rows:
        return {}
    times = np.array([row.changed_at for row in rows])
    decay = np.exp2((times - times.max()) / plan.settings.get("half_life", np.inf))
    sums = np.frombuffer(b"".join(row.totals for row in rows), "<f8").reshape(len(rows), -1)
    counts, totals, squares = sums[:, 3:].T * decay
    centre, scale, divisors = model["centre"][-1], model["scale"][-1], np.maximum(counts, 1e-30)
    averages = totals / divisors
    spreads = np.maximum(squares / divisors - averages**2, 0.0) / scale**2
    gaps = (averages - centre) / scale
    precisions = counts / (np.maximum(spreads + gaps**2, 1.0) + confounding * divisors)
    names = json.dumps([[row.name for row in rows], [], []]).encode()
    return {
        "revised_at": np.array([times.max()]),
        "revised_names": np.frombuffer(names, np.uint8),
        # The prior mean, which is what an id without a correction is taken to have been fitted at.
        "revised_effects": np.full(len(rows), max(model["action_effects"][1], 0.0) * scale),
        "revised_sums": np.column_stack([precisions / scale**2, precisions * gaps / scale]),
        "revised_positions": np.empty(0, "<i8"),
        "revised_moments": np.empty(0),
        "revised_sizes": np.empty(0, "<i8"),
        "revised_rows": np.empty((0, 0)),
    }
