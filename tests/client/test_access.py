import http.server
import threading

import pytest
import trustme

import igo
from harness import SPACE, bowl

TOKEN, READ_TOKEN = "full-0123456789abcdef", "read-0123456789abcdef"


@pytest.fixture
def pki(tmp_path):
    ours, theirs = trustme.CA(), trustme.CA()
    ours.cert_pem.write_to_path(tmp_path / "ca.pem")
    theirs.cert_pem.write_to_path(tmp_path / "other-ca.pem")
    for name, leaf in {
        "server": ours.issue_cert("127.0.0.1"),
        "client": ours.issue_cert("client.example"),
        "stranger": theirs.issue_cert("stranger.example"),
    }.items():
        leaf.cert_chain_pems[0].write_to_path(tmp_path / f"{name}.pem")
        leaf.private_key_pem.write_to_path(tmp_path / f"{name}.key")
    return tmp_path


def tls_flags(pki):
    return "--tls-cert", pki / "server.pem", "--tls-key", pki / "server.key"


def refusal(kind, *arguments, **options):
    with pytest.raises(kind) as raised:
        igo.Client(*arguments, **{"connect_timeout": 0, **options})
    return str(raised.value)


def lasting_refusal(*arguments, **options):
    """One that comes without retrying, or the test would run out of time."""
    return refusal(igo.AccessError, *arguments, connect_timeout=3600, **options)


@pytest.mark.parametrize("address", ["farm", "farm:port", ":50051", "farm:99999", "a:1,,b:2", []])
def test_a_malformed_address_is_refused(address):
    assert "give HOST:PORT" in refusal(igo.InvalidArgumentError, address)


@pytest.mark.parametrize("url", ["postgres://igo:hunter2@db/igo", ["postgres://u:hunter2,x@db"]])
def test_a_database_url_given_as_a_server_is_not_echoed(url):
    assert "hunter2" not in refusal(igo.InvalidArgumentError, url)


def test_an_absent_server_is_named(dead_address):
    message = refusal(igo.UnavailableError, dead_address)
    assert message == f"the igo server at {dead_address} is unavailable: connection refused"


def test_another_kind_of_server_is_named():
    with http.server.HTTPServer(("127.0.0.1", 0), http.server.BaseHTTPRequestHandler) as web:
        threading.Thread(target=web.serve_forever, daemon=True).start()
        message = refusal(igo.UnavailableError, f"127.0.0.1:{web.server_port}")
        web.shutdown()
    assert "does not speak gRPC" in message


def test_the_address_that_answers_is_used(server, dead_address):
    result = igo.minimize(
        bowl, SPACE, max_evaluations=5, server=f"{dead_address}, {server.address}"
    )
    assert len(result.history) == 5


def test_tokens(serve, tmp_path, monkeypatch):
    (full := tmp_path / "token").write_text(f"{TOKEN}\r\n")
    (read := tmp_path / "read-token").write_text(READ_TOKEN)
    address = serve("--token-file", full, "--read-token-file", read).address
    assert "needs a token" in lasting_refusal(address)
    message = lasting_refusal(address, token="hunter2")
    assert "the token is not" in message and "hunter2" not in message
    assert "hunter2" not in lasting_refusal(address, token="hunter2\nhunter2")
    assert "cannot read the token file" in lasting_refusal(address, token_file=tmp_path / "no")

    monkeypatch.setenv("IGO_TOKEN_FILE", str(full))
    igo.minimize(bowl, SPACE, max_evaluations=5, server=address, name="wing")
    with igo.Client(address, token=READ_TOKEN) as reader:
        assert reader.session("wing").status().evaluations == 5
        with pytest.raises(igo.AccessError, match="read"):
            reader.session("wing").delete()


def test_a_local_server_admits_only_its_own_client():
    with igo.local_server() as client:
        address = repr(client).split()[-1].rstrip(">")
        assert "needs a token" in lasting_refusal(address)


def test_tls(serve, server, pki):
    address, ca = serve(*tls_flags(pki)).address, pki / "ca.pem"
    for spelling in address, f"https://{address}":
        with igo.Client(spelling, tls_ca=ca) as client:
            assert client.sessions() == []
    assert "needs TLS" in lasting_refusal(address)
    assert "this system's CAs" in lasting_refusal(f"https://{address}")
    assert "other-ca.pem" in lasting_refusal(address, tls_ca=pki / "other-ca.pem")
    assert "mismatch" in lasting_refusal(address.replace("127.0.0.1", "localhost"), tls_ca=ca)
    assert "not a PEM certificate" in lasting_refusal(address, tls_ca=pki / "server.key")
    assert "cannot read the CA" in lasting_refusal(address, tls_ca=pki / "no.pem")
    assert "does not use TLS" in lasting_refusal(server.address, tls_ca=ca)


def test_client_certificates(serve, pki, monkeypatch):
    address = serve(*tls_flags(pki), "--tls-client-ca", pki / "ca.pem").address
    monkeypatch.setenv("IGO_TLS_CA", str(pki / "ca.pem"))

    def showing(cert, key):
        return lasting_refusal(address, tls_client_cert=pki / cert, tls_client_key=pki / key)

    assert "needs a client certificate" in lasting_refusal(address)
    assert "client certificate is not" in showing("stranger.pem", "stranger.key")
    assert "not a matching" in showing("client.pem", "stranger.key")
    assert "go together" in lasting_refusal(address, tls_client_cert=pki / "client.pem")

    monkeypatch.setenv("IGO_TLS_CLIENT_CERT", str(pki / "client.pem"))
    monkeypatch.setenv("IGO_TLS_CLIENT_KEY", str(pki / "client.key"))
    assert len(igo.minimize(bowl, SPACE, max_evaluations=5, server=address).history) == 5
