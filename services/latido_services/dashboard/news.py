"""Counts the changes that other services announce, for pages that are waiting on them."""

from latido.messages import AlertChanged


class News:
    def __init__(self) -> None:
        self.alerts = 0
        self.others = 0

    def hear(self, topic: str, _payload: bytes) -> None:
        if topic == AlertChanged.TOPIC:
            self.alerts += 1
        else:
            self.others += 1
