"""Why a server cannot be reached. gRPC reports every cause alike, as UNAVAILABLE."""

import socket
import ssl

from igo._access import Address, Tls
from igo._errors import AccessError

_TIMEOUT = 2.0
# HTTP/2's client preface and an empty SETTINGS frame (RFC 9113, section 3.4).
_SETTINGS = b"\x04"
_GREETING = b"PRI * HTTP/2.0\r\n\r\nSM\r\n\r\n" + bytes(3) + _SETTINGS + bytes(5)


def diagnose(address: Address, tls: Tls) -> str | None:
    """Raises what waiting cannot mend; else returns the trouble, if it finds any."""
    try:
        with socket.create_connection((address.host.strip("[]"), address.port), _TIMEOUT) as plain:
            reply = _greet_securely(plain, address, tls) if address.tls else _greet(plain)
    except socket.gaierror:
        return f"the host name {address.host} does not resolve"
    except OSError as error:
        return (error.strerror or str(error)).lower()
    return None if reply[3:4] == _SETTINGS else "what listens there does not speak gRPC"


def _greet(connection: socket.socket) -> bytes:
    connection.sendall(_GREETING)
    return connection.recv(9)


def _greet_securely(plain: socket.socket, address: Address, tls: Tls) -> bytes:
    try:
        with tls.context().wrap_socket(plain, server_hostname=address.host.strip("[]")) as secure:
            return _greet(secure)
    except ssl.SSLCertVerificationError as error:
        authority = f"the CA {tls.ca}" if tls.ca else "this system's CAs"
        problem = f"has a certificate that fails against {authority}: {error.verify_message}"
    except ssl.SSLEOFError:
        raise
    except ssl.SSLError as error:
        is_refusal = "ALERT" in (error.reason or "")
        problem = f"refused TLS: {error.reason}" if is_refusal else "does not use TLS"
    raise AccessError(f"the server at {address} {problem}")
