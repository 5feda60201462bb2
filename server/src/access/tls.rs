//! The server's side of TLS.
//!
//! A client's certificate is judged after the handshake, not in it. So the health check needs none,
//! and a client with a wrong one is told why, where it would only see a broken connection and retry.

use std::path::Path;
use std::sync::Arc;

use rustls::client::danger::HandshakeSignatureValid;
use rustls::pki_types::pem::{self, PemObject};
use rustls::pki_types::{CertificateDer, PrivateKeyDer, UnixTime};
use rustls::server::WebPkiClientVerifier;
use rustls::server::danger::{ClientCertVerified, ClientCertVerifier};
use rustls::{
    DigitallySignedStruct, DistinguishedName, RootCertStore, ServerConfig, SignatureScheme,
};
use tokio::net::TcpStream;
use tokio_rustls::TlsAcceptor;
use tokio_rustls::server::TlsStream;

use super::peer::Peer;

#[derive(Clone)]
pub(crate) struct Tls {
    acceptor: TlsAcceptor,
    clients: Option<Arc<dyn ClientCertVerifier>>,
}

impl Tls {
    pub(super) fn load(chain: &Path, key: &Path, client_ca: Option<&Path>) -> Result<Self, String> {
        #[allow(deprecated, reason = "ring is the provider that tonic uses here")]
        let provider = Arc::new(rustls::crypto::ring::default_provider());
        let verifier = |path: &Path| {
            let mut roots = RootCertStore::empty();
            roots.add_parsable_certificates(read_all("client CA certificate", path)?);
            WebPkiClientVerifier::builder_with_provider(roots.into(), Arc::clone(&provider))
                .build()
                .map_err(|error| format!("cannot use the client CA {}: {error}", path.display()))
        };
        let clients = client_ca.map(verifier).transpose()?;
        let builder = ServerConfig::builder_with_provider(provider)
            .with_safe_default_protocol_versions()
            .map_err(|error| error.to_string())?;
        let builder = match clients.clone() {
            Some(clients) => builder.with_client_cert_verifier(Arc::new(JudgeLater(clients))),
            None => builder.with_no_client_auth(),
        };
        let certificates = read_all("TLS certificate", chain)?;
        let secret = read_all::<PrivateKeyDer>("TLS key", key)?.remove(0);
        let mut config = builder.with_single_cert(certificates, secret).map_err(|error| {
            let (key, chain) = (key.display(), chain.display());
            format!("cannot use the TLS key {key} with the certificate {chain}: {error}")
        })?;
        config.alpn_protocols = vec![b"h2".to_vec(), b"http/1.1".to_vec()];
        Ok(Self { acceptor: Arc::new(config).into(), clients })
    }

    pub(super) fn asks_for_certificates(&self) -> bool {
        self.clients.is_some()
    }

    pub(crate) async fn accept(
        &self,
        tcp: TcpStream,
    ) -> std::io::Result<(TlsStream<TcpStream>, Peer)> {
        let stream = self.acceptor.accept(tcp).await?;
        let peer = match (&self.clients, stream.get_ref().1.peer_certificates()) {
            (None, _) => Peer::Welcome,
            (Some(clients), Some([certificate, chain @ ..])) => {
                match clients.verify_client_cert(certificate, chain, UnixTime::now()) {
                    Ok(_) => Peer::Welcome,
                    Err(error) => Peer::Unwelcome(format!(
                        "the client certificate is not one that this server accepts ({error})"
                    )),
                }
            }
            _ => {
                Peer::Unwelcome("this server needs a client certificate, and none was given".into())
            }
        };
        Ok((stream, peer))
    }
}

/// The items of one kind in a PEM file: at least one.
fn read_all<T: PemObject>(what: &str, path: &Path) -> Result<Vec<T>, String> {
    let name = path.display();
    match T::pem_file_iter(path).and_then(Iterator::collect::<Result<Vec<T>, _>>) {
        Ok(items) if !items.is_empty() => Ok(items),
        Err(pem::Error::Io(error)) => Err(format!("cannot read the {what} {name}: {error}")),
        // The parser's errors quote the file, which may be a secret.
        _ => Err(format!("{name} is not a {what} in PEM form")),
    }
}

/// Checks that a client has the key to its certificate, and leaves the rest to [`Tls::accept`].
#[derive(Debug)]
struct JudgeLater(Arc<dyn ClientCertVerifier>);

impl ClientCertVerifier for JudgeLater {
    fn client_auth_mandatory(&self) -> bool {
        false
    }

    fn root_hint_subjects(&self) -> &[DistinguishedName] {
        self.0.root_hint_subjects()
    }

    fn verify_client_cert(
        &self,
        _: &CertificateDer<'_>,
        _: &[CertificateDer<'_>],
        _: UnixTime,
    ) -> Result<ClientCertVerified, rustls::Error> {
        Ok(ClientCertVerified::assertion())
    }

    fn verify_tls12_signature(
        &self,
        signed: &[u8],
        signer: &CertificateDer<'_>,
        proof: &DigitallySignedStruct,
    ) -> Result<HandshakeSignatureValid, rustls::Error> {
        self.0.verify_tls12_signature(signed, signer, proof)
    }

    fn verify_tls13_signature(
        &self,
        signed: &[u8],
        signer: &CertificateDer<'_>,
        proof: &DigitallySignedStruct,
    ) -> Result<HandshakeSignatureValid, rustls::Error> {
        self.0.verify_tls13_signature(signed, signer, proof)
    }

    fn supported_verify_schemes(&self) -> Vec<SignatureScheme> {
        self.0.supported_verify_schemes()
    }
}
