"""The password in a login. The channel hides it already, but some stacks always encrypt it once more."""

from asyncua import ua
from asyncua.common.utils import ServiceError
from cryptography.hazmat.primitives import hashes
from cryptography.hazmat.primitives.asymmetric import padding, rsa

from controller.server.protocol.wire import Codes

# Those of the policies on offer. RSA with the padding of PKCS #1 v1.5 is broken, and not among them.
_HASHES: dict[str, hashes.HashAlgorithm] = {
    "http://www.w3.org/2001/04/xmlenc#rsa-oaep": hashes.SHA1(),
    "http://opcfoundation.org/UA/security/rsa-oaep-sha2-256": hashes.SHA256(),
}
_MOST_BLOCKS = 4  # each takes about a millisecond


def password_in(token: ua.UserNameIdentityToken, key: rsa.RSAPrivateKey, nonce: bytes) -> bytes:
    """Encrypted, it is a length, the password, and the session's latest nonce, which prevents a replay."""
    secret, block = token.Password or b"", key.key_size // 8
    if not token.EncryptionAlgorithm:
        return secret
    algorithm = _HASHES.get(token.EncryptionAlgorithm)
    if algorithm is None or len(secret) > _MOST_BLOCKS * block:
        raise ServiceError(Codes.BadIdentityTokenInvalid)
    oaep = padding.OAEP(padding.MGF1(algorithm), algorithm, None)
    try:
        plain = b"".join(key.decrypt(secret[at : at + block], oaep) for at in range(0, len(secret), block))
    except ValueError:
        plain = b""
    content = plain[4 : 4 + int.from_bytes(plain[:4], "little")]
    if not content.endswith(nonce):
        raise ServiceError(Codes.BadIdentityTokenInvalid)
    return content.removesuffix(nonce)
