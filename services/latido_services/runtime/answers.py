"""What a reader can say of a strip, or of a heartprint."""

from typing import Annotated, Literal

from pydantic import ConfigDict, Field

from latido_services.runtime.database import Record

Rhythm = Literal["sinus", "af", "flutter", "other", "unreadable"]
Quality = Literal["good", "fair", "poor"]
PWaves = Literal["present", "absent", "flutter_waves", "unclear"]
Ectopy = Literal["none", "atrial", "ventricular", "both"]
Conduction = Literal["none", "first_degree", "higher_degree", "bundle_branch", "pre_excitation", "paced"]
Confidence = Literal["high", "medium", "low"]
Notes = Annotated[str, Field(max_length=1000)]


class StripAnswer(Record):
    """Only the rhythm is needed."""

    model_config = ConfigDict(extra="forbid")

    rhythm: Literal[Rhythm, "unsure"]
    quality: Quality | None = None
    p_waves: PWaves | None = None
    ectopy: Ectopy | None = None
    conduction: Conduction | None = None
    confidence: Confidence | None = None
    notes: Notes = ""

    @property
    def finding(self) -> tuple[str, ...]:
        """What two readers must share to agree."""
        return (self.rhythm,)

    @property
    def is_noisy(self) -> bool:
        return self.rhythm == "unreadable" or self.quality == "poor"


class HeartprintAnswer(Record):
    model_config = ConfigDict(extra="forbid")

    coupling: Literal["fixed", "variable", "unreadable", "unsure"]
    repetitive: Literal["yes", "no", "unreadable", "unsure"]
    confidence: Confidence | None = None
    notes: Notes = ""

    @property
    def finding(self) -> tuple[str, ...]:
        return self.coupling, self.repetitive

    @property
    def is_noisy(self) -> bool:
        return "unreadable" in self.finding


Answer = StripAnswer | HeartprintAnswer
