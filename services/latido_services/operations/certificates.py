"""A site's own certificate authority, and the certificate that it signs for the dashboard and the broker."""

import ipaddress
import re
from collections.abc import Iterable
from contextlib import suppress
from datetime import datetime, timedelta

from cryptography import x509
from cryptography.exceptions import InvalidSignature
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import ec
from cryptography.x509.oid import ExtendedKeyUsageOID, NameOID

from latido.errors import LatidoError

_YEAR = timedelta(days=365)
_AUTHORITY_LIFE = 30 * _YEAR
"""Every enrolment file holds the authority, so it must outlast the devices."""
_BACKDATED = _YEAR
"""A device with no clock wakes on the day it was switched off. Apple refuses more than 825 days in all."""
_RENEW_WITH = timedelta(days=90)
_HOST_NAME = re.compile(r"(\*\.)?[a-z0-9_-]{1,63}(\.[a-z0-9_-]{1,63})*")


class Authority:
    def __init__(self, pem: bytes) -> None:
        """From its key and its certificate."""
        try:
            key = serialization.load_pem_private_key(pem, password=None)
            self._certificate = x509.load_pem_x509_certificate(pem)
        except (ValueError, TypeError):
            key = None
        if not isinstance(key, ec.EllipticCurvePrivateKey):
            raise LatidoError("the certificate authority's file is damaged; restore it from a backup")
        self._key = key

    @property
    def certificate_pem(self) -> str:
        return self._certificate.public_bytes(serialization.Encoding.PEM).decode()

    def issue(self, hosts: Iterable[str], now: datetime) -> str:
        """A new key and its certificate, as one PEM text so that they are replaced together."""
        key = ec.generate_private_key(ec.SECP256R1())
        certificate = (
            _builder(_named("Latido"), self._certificate.subject, key, now, _YEAR, is_authority=False)
            .add_extension(x509.SubjectAlternativeName(_names(hosts)), critical=False)
            .add_extension(x509.ExtendedKeyUsage([ExtendedKeyUsageOID.SERVER_AUTH]), critical=False)
            .add_extension(
                x509.AuthorityKeyIdentifier.from_issuer_public_key(self._key.public_key()), critical=False
            )
        )
        return _pem(key, certificate.sign(self._key, hashes.SHA256()))

    def still_serves(self, pem: bytes, hosts: Iterable[str], now: datetime) -> bool:
        """Whether this is its certificate for just these hosts, and far from expiry."""
        try:
            certificate = x509.load_pem_x509_certificate(pem)
            certificate.verify_directly_issued_by(self._certificate)
            names = certificate.extensions.get_extension_for_class(x509.SubjectAlternativeName).value
        except (ValueError, InvalidSignature, x509.ExtensionNotFound):
            return False
        in_date = certificate.not_valid_before_utc < now < certificate.not_valid_after_utc - _RENEW_WITH
        return in_date and set(names) == set(_names(hosts))


def new_authority(now: datetime) -> str:
    key = ec.generate_private_key(ec.SECP256R1())
    name = _named(
        f"Latido site {x509.SubjectKeyIdentifier.from_public_key(key.public_key()).digest[:4].hex()}"
    )
    builder = _builder(name, name, key, now, _AUTHORITY_LIFE, is_authority=True)
    return _pem(key, builder.sign(key, hashes.SHA256()))


def _builder(
    subject: x509.Name,
    issuer: x509.Name,
    key: ec.EllipticCurvePrivateKey,
    now: datetime,
    life: timedelta,
    *,
    is_authority: bool,
) -> x509.CertificateBuilder:
    usage = x509.KeyUsage(
        digital_signature=not is_authority,
        key_cert_sign=is_authority,
        crl_sign=is_authority,
        content_commitment=False,
        key_encipherment=False,
        data_encipherment=False,
        key_agreement=False,
        encipher_only=False,
        decipher_only=False,
    )
    serial = x509.random_serial_number()
    return (
        x509.CertificateBuilder(issuer, subject, key.public_key(), serial, now - _BACKDATED, now + life)
        .add_extension(x509.BasicConstraints(is_authority, 0 if is_authority else None), critical=True)
        .add_extension(usage, critical=True)
        .add_extension(x509.SubjectKeyIdentifier.from_public_key(key.public_key()), critical=False)
    )


def _named(name: str) -> x509.Name:
    return x509.Name([x509.NameAttribute(NameOID.COMMON_NAME, name)])


def _names(hosts: Iterable[str]) -> list[x509.GeneralName]:
    return list(dict.fromkeys(map(_name, hosts)))


def _name(host: str) -> x509.GeneralName:
    with suppress(ValueError):
        return x509.IPAddress(ipaddress.ip_address(host.strip("[]")))
    with suppress(UnicodeError):
        if _HOST_NAME.fullmatch(name := host.rstrip(".").encode("idna").decode().lower()):
            return x509.DNSName(name)
    raise LatidoError(f"{host!r} is not a host name or an IP address; leave out any https:// and port")


def _pem(key: ec.EllipticCurvePrivateKey, certificate: x509.Certificate) -> str:
    encoding = serialization.Encoding.PEM
    private = key.private_bytes(encoding, serialization.PrivateFormat.PKCS8, serialization.NoEncryption())
    return (certificate.public_bytes(encoding) + private).decode()
