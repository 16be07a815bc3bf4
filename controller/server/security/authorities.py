"""Certificate authorities: telling one from a client, and finding the one that vouches for a client."""

from collections.abc import Sequence
from typing import TypeVar

from cryptography import x509
from cryptography.x509 import verification
from cryptography.x509.oid import ExtendedKeyUsageOID

_Extension = TypeVar("_Extension", bound=x509.ExtensionType)
_AGNOSTIC = verification.Criticality.AGNOSTIC
_MOST_INTERMEDIATES = 4


def _extension(certificate: x509.Certificate, kind: type[_Extension]) -> _Extension | None:
    try:
        return certificate.extensions.get_extension_for_class(kind).value
    except (x509.ExtensionNotFound, x509.DuplicateExtension, x509.UnsupportedGeneralNameType, ValueError):
        return None


def is_authority(certificate: x509.Certificate) -> bool:
    """Many clients' own certificates claim to be one. Trusting such a client trusts nothing that it signs."""
    constraints, usage = (
        _extension(certificate, x509.BasicConstraints),
        _extension(certificate, x509.KeyUsage),
    )
    names = _extension(certificate, x509.SubjectAlternativeName)
    is_application = (
        names is not None
        and bool(names.get_values_for_type(x509.UniformResourceIdentifier))
        and _extension(certificate, x509.ExtendedKeyUsage) is not None
    )
    return bool(constraints and constraints.ca and (not usage or usage.key_cert_sign) and not is_application)


def chain_of(
    client: x509.Certificate, sent: Sequence[x509.Certificate], trusted: Sequence[x509.Certificate]
) -> list[x509.Certificate] | None:
    """From the client up to a trusted authority, if any, through the intermediates that it sent."""
    authorities = list(filter(is_authority, trusted))
    purposes = _extension(client, x509.ExtendedKeyUsage)
    if not authorities or (purposes and ExtendedKeyUsageOID.CLIENT_AUTH not in purposes):
        return None
    # The library's default rules for extensions are the web's, which a plant's certificates seldom meet.
    anything = verification.ExtensionPolicy.permit_all()
    verifier = (
        verification.PolicyBuilder()
        .store(verification.Store(authorities))
        .extension_policies(
            ca_policy=anything.require_present(x509.BasicConstraints, _AGNOSTIC, None), ee_policy=anything
        )
        .build_client_verifier()
    )
    try:
        return verifier.verify(client, list(filter(is_authority, sent[:_MOST_INTERMEDIATES]))).chain
    except (verification.VerificationError, x509.UnsupportedGeneralNameType, ValueError):
        return None
