"""What was chosen at the kiosk, kept across restarts."""

import logging
from pathlib import Path
from typing import Literal, Self

from pydantic import BaseModel, ConfigDict, Field, ValidationError

from latido.files import write_durably
from latido.messages import check_version, explain
from latido.messages.device import PARTICIPANT_CODE

_log = logging.getLogger(__name__)
_VERSION = 1
_FILE = "settings.json"

Language = Literal["en", "es"]


class _Format(BaseModel):
    v: int = _VERSION


class Preferences(_Format):
    model_config = ConfigDict(frozen=True)

    language: Language | None = None
    """None follows the browser."""
    model: str | None = None
    """A shipped detector's name. None follows the site."""
    events_only: bool = False
    monitoring: bool = False
    """So that monitoring carries on after a power cut, with the same code."""
    participant_code: str | None = Field(default=None, pattern=PARTICIPANT_CODE)
    urgent_codes: frozenset[str | None] = frozenset()
    """Those at this workshop who were told to see a doctor today."""

    @classmethod
    def load(cls, state_dir: Path) -> Self:
        """A damaged file must not keep a device from recording."""
        path = state_dir / _FILE
        try:
            content = path.read_text(encoding="utf-8-sig", errors="replace")
            check_version(str(path), _Format.model_validate_json(content).v, _VERSION)
            return cls.model_validate_json(content)
        except FileNotFoundError:
            pass
        except OSError as error:
            _log.warning("ignoring %s: %s", path, error.strerror)
        except ValidationError as error:
            _log.warning("ignoring %s: %s", path, explain(error))
        return cls()

    def save(self, state_dir: Path) -> None:
        """If the disk is full, they hold until the agent stops."""
        try:
            write_durably(state_dir / _FILE, self.model_dump_json(indent=2).encode())
        except OSError as error:
            _log.warning("cannot save the settings: %s", error.strerror)
