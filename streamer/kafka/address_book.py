"""What this process knows about the brokers' addresses, so that no new client waits on a silent one again."""

import math
import time
from collections.abc import Iterable

from kafka.cluster import collect_hosts

Address = tuple[str, int]

# A cluster takes about this long to notice a silent broker, and stops naming it from then on.
_SUSPECT_SECONDS = 15
_MOST_LEARNED = 5


class AddressBook:
    """The addresses that the user gave, a few that the cluster has named, and when each last failed.

    Every client's thread writes to it, each time with one assignment, so it needs no lock.
    """

    def __init__(self, servers: Iterable[str]) -> None:
        self._given: list[Address] = [collect_hosts(server)[0][:2] for server in servers]
        self._learned: list[Address] = []
        self._failed: dict[Address, float] = {}

    @property
    def servers(self) -> list[str]:
        """Where to start from. The brokers themselves stand in when all the given addresses are silent."""
        addresses = dict.fromkeys(self._given + self._learned)
        return [f"[{host}]:{port}" if ":" in host else f"{host}:{port}" for host, port in addresses]

    def learn(self, brokers: Iterable[Address]) -> None:
        self._learned = sorted(brokers)[:_MOST_LEARNED]

    def answered(self, address: Address) -> None:
        self._failed.pop(address, None)

    def failed(self, address: Address) -> None:
        self._failed[address] = time.monotonic()

    def starting_order(self, address: Address) -> tuple[float, int]:
        """Lowest for the address to try next: one that has never failed, or else that failed longest ago."""
        place = self._given.index(address) if address in self._given else len(self._given)
        return self._failed.get(address, -math.inf), place

    def suspicion(self, address: Address) -> float:
        """Zero for a broker that has not failed lately, and otherwise higher the more lately it has."""
        return max(0.0, self._failed.get(address, -math.inf) + _SUSPECT_SECONDS - time.monotonic())
