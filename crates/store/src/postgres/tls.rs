//! TLS to the database, with the meaning that libpq gives to each `sslmode`.

use std::sync::Arc;

use rustls::client::danger::{HandshakeSignatureValid, ServerCertVerified, ServerCertVerifier};
use rustls::client::{verify_server_cert_signed_by_trust_anchor, verify_server_name};
use rustls::crypto::{self, WebPkiSupportedAlgorithms};
use rustls::pki_types::pem::PemObject;
use rustls::pki_types::{CertificateDer, PrivateKeyDer, ServerName, UnixTime};
use rustls::server::ParsedCertificate;
use rustls::{
    CertificateError, ClientConfig, DigitallySignedStruct, RootCertStore, SignatureScheme,
};
use tokio_postgres::config::SslMode;
use tokio_postgres_rustls::MakeRustlsConnect;
use x509_cert::der::{Decode, Encode};

/// The parameters of a URL that tokio-postgres leaves to its user.
#[derive(Default)]
pub(super) struct TlsOptions {
    mode: Option<String>,
    roots: Option<String>,
    certificate: Option<String>,
    key: Option<String>,
}

impl TlsOptions {
    /// Notes a parameter, and says whether it is one of these.
    pub(super) fn take(&mut self, key: &str, value: &str) -> bool {
        let option = match key {
            "sslmode" => &mut self.mode,
            "sslrootcert" => &mut self.roots,
            "sslcert" => &mut self.certificate,
            "sslkey" => &mut self.key,
            _ => return false,
        };
        *option = Some(value.to_owned());
        true
    }

    pub(super) fn connector(self) -> Result<(SslMode, MakeRustlsConnect), String> {
        let roots = self.roots.as_deref();
        // Anyone can have a certificate from a public authority, so only its name proves anything.
        let is_public = roots == Some("system");
        let (mode, roots, checks_name) = match self.mode.as_deref() {
            Some("disable") => (SslMode::Disable, None, false),
            None | Some("prefer") if roots.is_none() => (SslMode::Prefer, None, false),
            None | Some("prefer" | "require") => (SslMode::Require, roots, is_public),
            Some("verify-ca") if roots.is_some() => (SslMode::Require, roots, is_public),
            Some("verify-ca" | "verify-full") => (SslMode::Require, roots.or(Some("system")), true),
            Some(_) => {
                return Err(
                    "sslmode is one of disable, prefer, require, verify-ca and verify-full".into(),
                );
            }
        };
        #[allow(deprecated, reason = "ring is the provider that tonic uses here")]
        let provider = Arc::new(crypto::ring::default_provider());
        let algorithms = provider.signature_verification_algorithms;
        let verifier =
            Verifier { roots: roots.map(Roots::load).transpose()?, checks_name, algorithms };
        let builder = ClientConfig::builder_with_provider(provider)
            .with_safe_default_protocol_versions()
            .map_err(|error| error.to_string())?
            .dangerous()
            .with_custom_certificate_verifier(Arc::new(verifier));
        let mut config = match (self.certificate, self.key) {
            (None, None) => builder.with_no_client_auth(),
            (Some(certificate), Some(key)) => {
                let key = PrivateKeyDer::from_pem_file(&key)
                    .map_err(|error| format!("sslkey {key}: {error}"))?;
                builder
                    .with_client_auth_cert(certificates("sslcert", &certificate)?, key)
                    .map_err(|error| format!("sslcert and sslkey: {error}"))?
            }
            _ => return Err("sslcert and sslkey go together".into()),
        };
        config.alpn_protocols = vec![b"postgresql".to_vec()];
        Ok((mode, MakeRustlsConnect::new(config)))
    }
}

fn certificates(option: &str, path: &str) -> Result<Vec<CertificateDer<'static>>, String> {
    CertificateDer::pem_file_iter(path)
        .and_then(Iterator::collect)
        .map_err(|error| format!("{option} {path}: {error}"))
}

#[derive(Debug)]
struct Roots {
    given: Vec<CertificateDer<'static>>,
    store: RootCertStore,
}

impl Roots {
    fn load(source: &str) -> Result<Self, String> {
        let given = match source {
            "system" => rustls_native_certs::load_native_certs().certs,
            path => certificates("sslrootcert", path)?,
        };
        let mut store = RootCertStore::empty();
        match store.add_parsable_certificates(given.iter().cloned()) {
            (0, _) => Err(format!("sslrootcert {source} has no certificate")),
            _ => Ok(Self { given, store }),
        }
    }
}

#[derive(Debug)]
struct Verifier {
    /// Without these, TLS only encrypts.
    roots: Option<Roots>,
    checks_name: bool,
    algorithms: WebPkiSupportedAlgorithms,
}

impl ServerCertVerifier for Verifier {
    fn verify_server_cert(
        &self,
        certificate: &CertificateDer<'_>,
        chain: &[CertificateDer<'_>],
        name: &ServerName<'_>,
        _ocsp: &[u8],
        now: UnixTime,
    ) -> Result<ServerCertVerified, rustls::Error> {
        if let Some(roots) = &self.roots {
            let parsed = ParsedCertificate::try_from(certificate)?;
            let all = self.algorithms.all;
            match verify_server_cert_signed_by_trust_anchor(&parsed, &roots.store, chain, now, all)
            {
                // A self-signed certificate is often marked as an authority, and given as its own root.
                Err(rustls::Error::InvalidCertificate(CertificateError::Other(_)))
                    if roots.given.contains(certificate) => {}
                verdict => verdict?,
            }
            if self.checks_name {
                verify_server_name(&parsed, name)?;
            }
        }
        Ok(ServerCertVerified::assertion())
    }

    fn verify_tls12_signature(
        &self,
        message: &[u8],
        certificate: &CertificateDer<'_>,
        signature: &DigitallySignedStruct,
    ) -> Result<HandshakeSignatureValid, rustls::Error> {
        crypto::verify_tls12_signature(message, certificate, signature, &self.algorithms)
    }

    fn verify_tls13_signature(
        &self,
        message: &[u8],
        certificate: &CertificateDer<'_>,
        signature: &DigitallySignedStruct,
    ) -> Result<HandshakeSignatureValid, rustls::Error> {
        // By its key alone, since rustls reads no certificate of version 1, which OpenSSL often makes.
        let key = x509_cert::Certificate::from_der(certificate)
            .and_then(|parsed| parsed.tbs_certificate.subject_public_key_info.to_der())
            .map_err(|_| CertificateError::BadEncoding)?;
        crypto::verify_tls13_signature_with_raw_key(
            message,
            &key.into(),
            signature,
            &self.algorithms,
        )
    }

    fn supported_verify_schemes(&self) -> Vec<SignatureScheme> {
        self.algorithms.supported_schemes()
    }
}
