"""The client of an S3 server. A process keeps one, with its open sockets and its role's keys."""

import os
import socket
import ssl
from dataclasses import dataclass, field
from functools import lru_cache
from urllib.parse import SplitResult

import certifi
import urllib3
from minio import Minio

from hastalipi.errors import SettingsError
from hastalipi.store import aws

_CONNECT_WITHIN = 3  # Seconds.
_MOST_SOCKETS = 32


@dataclass(frozen=True)
class Connection:
    """All that the stores on one server share."""

    server: SplitResult
    client: Minio
    http: urllib3.PoolManager
    probed: set[str] = field(default_factory=set)
    """The stores that are known to refuse a conditional write to a key that is taken."""

    def tls_fault(self, error: Exception) -> str | None:
        """The mistake in the TLS settings that made a request fail, if there is one. Waiting does not cure these."""
        if self.server.scheme == "http":
            # A TLS port answers plain HTTP with status 400 or hangs up. One that is closed needs no second look.
            if isinstance(error, urllib3.exceptions.TimeoutError) or not self._speaks_tls():
                return None
            return "it expects TLS, so AWS_ENDPOINT_URL must start with https://"
        cause = next((each for each in (error, *error.args) if isinstance(each, ssl.SSLError)), None)
        if isinstance(cause, ssl.SSLCertVerificationError):
            return (
                f"its certificate is not trusted ({cause.verify_message.rstrip('.')}); "
                "if your own authority signed it, name that authority's file in AWS_CA_BUNDLE"
            )
        if getattr(cause, "reason", None) in ("WRONG_VERSION_NUMBER", "RECORD_LAYER_FAILURE", "UNKNOWN_PROTOCOL"):
            return "it does not speak TLS, so AWS_ENDPOINT_URL must start with http://"
        return None

    def _speaks_tls(self) -> bool:
        """Try a handshake. Nothing is sent over it, and an untrusted certificate is proof enough."""
        address = (self.server.hostname, self.server.port or 80)
        try:
            with socket.create_connection(address, _CONNECT_WITHIN) as plain:
                ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT).wrap_socket(plain, server_hostname=address[0]).close()
        except OSError as error:
            return isinstance(error, ssl.SSLCertVerificationError)
        return True


def _authorities(server: SplitResult) -> str:
    if not (named := os.environ.get("AWS_CA_BUNDLE")) or server.scheme == "http":
        return certifi.where()
    try:
        ssl.create_default_context(cafile=named)
    except OSError:
        raise SettingsError(f"AWS_CA_BUNDLE names {named}, which is not a readable file of certificates.") from None
    return named


@lru_cache(maxsize=8)
def _connect(read_within: float, process: int, variables: tuple[tuple[str, str], ...]) -> Connection:
    """`process` and `variables` only key the cache: a forked child must not share its parent's sockets."""
    server = aws.server()
    if server.scheme not in ("http", "https") or "@" in server.netloc:
        raise SettingsError("AWS_ENDPOINT_URL must be http(s)://host:port, and keys belong in the AWS_* variables.")
    http = urllib3.PoolManager(
        timeout=urllib3.Timeout(connect=_CONNECT_WITHIN, read=read_within),
        retries=False,
        maxsize=_MOST_SOCKETS,
        ca_certs=_authorities(server),
    )
    try:
        client = Minio(
            server.netloc,
            credentials=aws.credentials(),
            region=aws.region(),
            secure=server.scheme == "https",
            http_client=http,
        )
    except ValueError as error:
        raise SettingsError(f"The AWS_* variables do not describe an S3 server: {error}.") from None
    return Connection(server, client, http)


def connect(read_within: float) -> Connection:
    """The connection to the server that the ``AWS_*`` variables name. Nothing is sent yet."""
    variables = tuple(sorted((name, value) for name, value in os.environ.items() if name.startswith("AWS_")))
    return _connect(read_within, os.getpid(), variables)
