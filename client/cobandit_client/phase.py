"""How a campaign chooses at present."""

from enum import StrEnum

from cobandit.v1 import values_pb2


class Phase(StrEnum):
    """Uniformly at random in the warm-up; then by expected reward plus width."""

    WARMUP = "warmup"
    OPTIMISTIC = "optimistic"


def read_phase(phase: int) -> Phase:
    return Phase.OPTIMISTIC if phase == values_pb2.PHASE_OPTIMISTIC else Phase.WARMUP
