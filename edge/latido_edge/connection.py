"""How a device presents itself to its broker, and whom it trusts."""

import secrets
import ssl

from paho.mqtt.client import Client
from paho.mqtt.enums import CallbackAPIVersion
from paho.mqtt.reasoncodes import ReasonCode

from latido.errors import LatidoError
from latido.messages import Enrolment

NOT_YET_VALID = 9
"""OpenSSL's code for a certificate from the future, which is what a clock far behind makes of any."""
_NO_CHECK_TIME = 0x200000


def tls_context(enrolment: Enrolment) -> ssl.SSLContext | None:
    if not enrolment.ca_certificates:
        return None
    try:
        return ssl.create_default_context(cadata=enrolment.ca_certificates)
    except (ssl.SSLError, TypeError):
        raise LatidoError("the enrolment file's ca_certificates are not valid PEM") from None


def mind_dates(tls: ssl.SSLContext, minded: bool) -> None:
    """The certificate's issuer and name are checked either way."""
    flags = int(tls.verify_flags) & ~_NO_CHECK_TIME
    tls.verify_flags = ssl.VerifyFlags(flags if minded else flags | _NO_CHECK_TIME)


def make_client(enrolment: Enrolment, tls: ssl.SSLContext | None) -> Client:
    # Whoever knows a client's id can take over its connection, so the id is not the device's.
    client = Client(CallbackAPIVersion.VERSION2, client_id=secrets.token_hex(11))
    client.username_pw_set(enrolment.device_id, enrolment.password)
    client.connect_timeout = 20
    if tls:
        client.tls_set_context(tls)
    return client


def is_turned_away(reason: ReasonCode) -> bool:
    return str(reason) in ("Not authorized", "Bad user name or password")
