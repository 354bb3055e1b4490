"""Starting a plugin again whenever it ends."""

import asyncio
from abc import ABC, abstractmethod

_FIRST_PAUSE = 0.5
_GOOD_RUN = 5


class Restarting(ABC):
    """A task that makes one attempt after another. The pause doubles until an attempt goes well."""

    def __init__(self, name: str, longest_pause: float) -> None:
        self._task = asyncio.create_task(self._repeat(longest_pause), name=name)

    async def stop(self) -> None:
        self._task.cancel()
        await asyncio.wait([self._task])

    @abstractmethod
    async def _attempt(self) -> float:
        """Run the plugin until it fails, and return the number of seconds that it worked."""

    async def _repeat(self, longest_pause: float) -> None:
        pause = _FIRST_PAUSE
        while True:
            if await self._attempt() >= _GOOD_RUN:
                pause = _FIRST_PAUSE
            await asyncio.sleep(pause)
            pause = min(2 * pause, longest_pause)
