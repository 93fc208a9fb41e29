"""Starts a site's processes, restarts those that die, and stops them in order."""

import logging
import time
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from latido.errors import LatidoError
from latido_services.runtime.processes import Process, spawn, stop

_log = logging.getLogger(__name__)
_LONGEST_DELAY_S = 30.0
_STEADY_AFTER_S = 60.0


@dataclass
class _Child:
    name: str
    command: Sequence[str]
    process: Process
    started_at: float
    delay_s: float = 0.25
    restart_at: float | None = None


class Supervisor:
    def __init__(self, variables: Mapping[str, str]) -> None:
        self._variables = variables
        self._stages: list[list[_Child]] = []
        self._optional: list[Process] = []

    def start(self, commands: Mapping[str, Sequence[str]]) -> None:
        """Start one stage. Stages stop in reverse order."""
        self._stages.append(stage := [])
        for name, command in commands.items():
            stage.append(_Child(name, command, spawn(command, self._variables), time.monotonic()))

    def start_optional(self, commands: Sequence[Sequence[str]]) -> None:
        """Start processes that may end when they like. They stop before any stage."""
        self._optional += [spawn(command) for command in commands]

    def check(self) -> None:
        """During start-up a death means a wrong setting, which a restart would not mend."""
        for child in self._dead():
            raise LatidoError(f"{child.name} could not start (status {child.process.returncode}); see above")

    def revive(self) -> None:
        self._optional = [process for process in self._optional if process.poll() is None]
        now = time.monotonic()
        for child in self._dead():
            if child.restart_at is None:
                steady = now - child.started_at > _STEADY_AFTER_S
                child.delay_s = 0.5 if steady else min(2 * child.delay_s, _LONGEST_DELAY_S)
                child.restart_at = now + child.delay_s
                _log.warning("%s stopped with status %d; restarting it", child.name, child.process.returncode)
            elif now >= child.restart_at:
                child.process = spawn(child.command, self._variables)
                child.started_at, child.restart_at = now, None

    def close(self) -> None:
        stop(self._optional)
        for stage in reversed(self._stages):
            stop([child.process for child in stage])

    def _dead(self) -> list[_Child]:
        children = (child for stage in self._stages for child in stage)
        return [child for child in children if child.process.poll() is not None]
