"""What services tell each other. Each message only says where to look; Redis says how far things are."""

from latido.messages.base import DeviceId, Message


class RecordingStored(Message):
    TOPIC = "latido/site/stored"

    recording_id: str


class RecordingAnalysed(Message):
    TOPIC = "latido/site/analysed"

    recording_id: str


class ForecastChanged(Message):
    TOPIC = "latido/site/forecast"

    recording_id: str


class HeartprintWanted(Message):
    TOPIC = "latido/site/heartprint/wanted"


class HeartprintChanged(Message):
    TOPIC = "latido/site/heartprint"

    recording_id: str


class AlertChanged(Message):
    TOPIC = "latido/site/alert"

    recording_id: str


class DeviceChanged(Message):
    TOPIC = "latido/site/device"

    device_id: DeviceId


class SurgeryWanted(Message):
    TOPIC = "latido/site/surgery/wanted"


class SurgeryChanged(Message):
    TOPIC = "latido/site/surgery"
