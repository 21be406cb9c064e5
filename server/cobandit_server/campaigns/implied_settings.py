"""What `event_rewards` means for the settings that were left unset."""

from dataclasses import replace

from cobandit_server.settings import Settings


def with_implied(settings: Settings) -> Settings:
    """A click and a purchase add up. And no event says that nothing happened, so silence is a miss.

    `given` stays as it was.
    """
    if not settings.event_rewards:
        return settings
    return replace(
        settings,
        aggregation=settings.aggregation or "sum",
        default_reward=0.0 if settings.infers_misses else settings.default_reward,
    )
