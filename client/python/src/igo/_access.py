"""Where the servers are, and what to show them."""

import os
import re
import ssl
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TypeAlias

import grpc

from igo._errors import AccessError, InvalidArgumentError

File: TypeAlias = str | os.PathLike[str]

_ADDRESS = re.compile(r"(?:(https?)://)?([\w.-]+|\[[0-9a-fA-F:.]+\]):([0-9]{1,5})/?")


@dataclass(frozen=True)
class Address:
    host: str
    port: int
    tls: bool

    def __str__(self) -> str:
        return f"{self.host}:{self.port}"


def parse_addresses(server: str | Sequence[str], *, imply_tls: bool) -> list[Address]:
    addresses = []
    for text in (server if isinstance(server, str) else ",".join(server)).split(","):
        parts = _ADDRESS.fullmatch(text.strip())
        if not parts or not 0 < int(parts[3]) < 65536:
            # A database URL given by mistake has a password, which may itself hold a comma.
            is_secret = any("@" in each or "=" in each for each in server)
            raise InvalidArgumentError(
                f"{'that' if is_secret else repr(text)} is not a server's address: "
                "give HOST:PORT or https://HOST:PORT, such as 127.0.0.1:50051"
            )
        addresses.append(Address(parts[2], int(parts[3]), imply_tls or parts[1] == "https"))
    return addresses


def _setting(given: File | None, variable: str) -> str | None:
    return os.fspath(os.environ.get(variable, "") if given is None else given) or None


def _read(file: str, what: str) -> bytes:
    try:
        return Path(file).read_bytes()
    except OSError as error:
        raise AccessError(f"cannot read the {what} {file}: {error.strerror}") from None


def find_token(token: str | None, token_file: File | None) -> str | None:
    """An argument comes before the environment; within each, a file comes first."""
    file = _setting(token_file, "IGO_TOKEN_FILE") if token is None or token_file else None
    if file:
        token = _read(file, "token file").decode("utf-8-sig", errors="replace").strip()
        if not token:
            raise AccessError(f"the token file {file} is empty")
    token = (_setting(token, "IGO_TOKEN") or "").strip()
    if not (token.isascii() and token.isprintable()):
        raise AccessError("the token must be one line of printable ASCII")
    return token or None


class Tls:
    """A client's certificate files."""

    def __init__(self, ca: File | None, cert: File | None, key: File | None) -> None:
        self.ca = _setting(ca, "IGO_TLS_CA")
        self.cert = _setting(cert, "IGO_TLS_CLIENT_CERT")
        self.key = _setting(key, "IGO_TLS_CLIENT_KEY")
        if bool(self.cert) != bool(self.key):
            raise AccessError("a client certificate and its key go together, and one is missing")

    def credentials(self) -> grpc.ChannelCredentials:
        # The system's roots, unlike those that gRPC bundles, include a site's own.
        ca = self.ca or ssl.get_default_verify_paths().cafile
        credentials = grpc.ssl_channel_credentials(
            _read(ca, "CA certificate") if ca else None,
            _read(self.key, "client key") if self.key else None,
            _read(self.cert, "client certificate") if self.cert else None,
        )
        # gRPC would take any bytes, and fail later without saying which were wrong.
        self.context()
        return credentials

    def context(self) -> ssl.SSLContext:
        context = ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)
        context.set_alpn_protocols(["h2"])
        try:
            if self.ca:
                context.load_verify_locations(self.ca)
            else:
                context.load_default_certs()
        except OSError:
            raise AccessError(f"the CA certificate {self.ca} is not a PEM certificate") from None
        try:
            if self.cert:
                context.load_cert_chain(self.cert, self.key, password="")
        except OSError:
            raise AccessError(
                f"the client certificate {self.cert} and key {self.key} "
                "are not a matching, unencrypted PEM pair"
            ) from None
        return context
