"""Policies played against each other on one server, each in a campaign of its own."""

from __future__ import annotations

import secrets
from collections.abc import Callable, Sequence

import numpy as np

from cobandit_client import Client, Settings
from cobandit_simulator.players import CampaignPlayer, Player, RandomPlayer
from cobandit_simulator.world import Floats, Game, World

RANDOM = "random"
WARMUP_ROUNDS = 20

# For each policy, trials x rounds: the regret so far, as a mean over the tasks.
Regrets = dict[str, Floats]


def play_round(game: Game, player: Player) -> float:
    """The tasks' mean regret."""
    turn = game.offer()
    chosen = player.choose(turn)
    game.take(chosen)
    tasks = np.arange(len(chosen))
    regrets = turn.means.max(axis=1) - turn.means[tasks, chosen]
    player.learn(turn.rewards[tasks, chosen], regrets)
    return float(regrets.mean())


class Arena:
    """Each policy's latest campaign stays on the server, with its metrics. Earlier ones go."""

    def __init__(self, client: Client, on_round: Callable[[str, World], None]) -> None:
        """`on_round` hears of each round that the server plays, with its policy."""
        self._client, self._on_round = client, on_round
        self.campaigns: dict[str, str] = {}  # by policy

    def compare(self, world: World, policies: Sequence[str], trials: int, seed: int) -> Regrets:
        """Those of `policies` and of random choice. In one trial all play the same game."""
        curves: dict[str, list[Floats]] = {policy: [] for policy in (*policies, RANDOM)}
        for trial_seed in range(seed, seed + trials):
            for policy, played in curves.items():
                played.append(self._play(world, policy, trial_seed))
        return {policy: np.array(played) for policy, played in curves.items()}

    def _play(self, world: World, policy: str, seed: int) -> Floats:
        # Spawned, because the server draws from the plain seed.
        for_world, for_chance = np.random.default_rng(seed).spawn(2)
        game = world.game(for_world)
        player: Player = RandomPlayer(for_chance)
        if policy != RANDOM:
            player = CampaignPlayer(self._client, self._create(world, game, policy, seed), world)
        regret = []
        for _ in range(world.rounds):
            regret.append(play_round(game, player))
            if policy != RANDOM:
                self._on_round(policy, world)
        return np.cumsum(regret)

    def _create(self, world: World, game: Game, policy: str, seed: int) -> str:
        settings = Settings(policy=policy, dimension=world.dimension, seed=seed)
        if policy == "paper":
            warmup = max(1, min(WARMUP_ROUNDS, world.rounds // 3))
            horizon = max(world.rounds, warmup + 1)
            settings |= Settings(tasks=world.tasks, warmup_rounds=warmup, horizon=horizon)
            settings |= game.truths
        if policy in self.campaigns:
            self._client.delete_campaign(self.campaigns.pop(policy))
        name = f"simulation-{policy}-{secrets.token_hex(4)}"
        self.campaigns[policy] = self._client.create_campaign(name, **settings).name
        return name
