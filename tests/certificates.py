"""Certificates for 127.0.0.1."""

import ipaddress
from datetime import UTC, datetime, timedelta

import pytest
from cryptography import x509
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import ec

PEM = serialization.Encoding.PEM


@pytest.fixture(scope="module")
def pem(tmp_path_factory):
    """A folder with NAME.crt and NAME.key, for two authorities and those whom they vouch for."""
    folder, keys, now = tmp_path_factory.mktemp("pem"), {}, datetime.now(UTC)
    issuers = {"ca": "ca", "other-ca": "other-ca", "server": "ca", "client": "ca"}
    for name, issuer in (issuers | {"stranger": "other-ca"}).items():
        keys[name] = key = ec.generate_private_key(ec.SECP256R1())
        loopback = x509.IPAddress(ipaddress.ip_address("127.0.0.1"))
        certificate = (
            x509.CertificateBuilder(
                issuer_name=x509.Name.from_rfc4514_string(f"CN={issuer}"),
                subject_name=x509.Name.from_rfc4514_string(f"CN={name}"),
                public_key=key.public_key(),
                serial_number=x509.random_serial_number(),
                not_valid_before=now - timedelta(days=1),
                not_valid_after=now + timedelta(days=1),
            )
            .add_extension(x509.BasicConstraints(name == issuer, None), critical=True)
            .add_extension(x509.SubjectAlternativeName([loopback]), critical=False)
            .sign(keys[issuer], hashes.SHA256())
        )
        (folder / f"{name}.crt").write_bytes(certificate.public_bytes(PEM))
        (folder / f"{name}.key").write_bytes(
            key.private_bytes(PEM, serialization.PrivateFormat.PKCS8, serialization.NoEncryption())
        )
    return folder
