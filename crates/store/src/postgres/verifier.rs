//! Checking a database's certificate: its authority and its name, its authority alone, or nothing.

use rustls::client::danger::{HandshakeSignatureValid, ServerCertVerified, ServerCertVerifier};
use rustls::client::{verify_server_cert_signed_by_trust_anchor, verify_server_name};
use rustls::crypto::{self, WebPkiSupportedAlgorithms};
use rustls::pki_types::{CertificateDer, ServerName, UnixTime};
use rustls::server::ParsedCertificate;
use rustls::{CertificateError, DigitallySignedStruct, Error, RootCertStore, SignatureScheme};
use x509_cert::der::{Decode, Encode};
use x509_cert::{Certificate, TbsCertificate, Version};

const TOO_OLD: &str = "the database's certificate is of X.509 version 1, which igo cannot check: \
    issue it again with a subject alternative name, or use sslmode=require without sslrootcert";

#[derive(Debug)]
pub(super) struct Roots {
    given: Vec<CertificateDer<'static>>,
    store: RootCertStore,
}

impl Roots {
    /// `None` if no certificate can be used.
    pub(super) fn new(given: Vec<CertificateDer<'static>>) -> Option<Self> {
        let mut store = RootCertStore::empty();
        let (added, _) = store.add_parsable_certificates(given.iter().cloned());
        (added > 0).then_some(Self { given, store })
    }
}

#[derive(Debug)]
pub(super) struct Verifier {
    /// Without these, TLS only encrypts.
    pub(super) roots: Option<Roots>,
    pub(super) checks_name: bool,
    pub(super) algorithms: WebPkiSupportedAlgorithms,
}

impl ServerCertVerifier for Verifier {
    fn verify_server_cert(
        &self,
        certificate: &CertificateDer<'_>,
        chain: &[CertificateDer<'_>],
        name: &ServerName<'_>,
        _ocsp: &[u8],
        now: UnixTime,
    ) -> Result<ServerCertVerified, Error> {
        let Some(roots) = &self.roots else { return Ok(ServerCertVerified::assertion()) };
        if content(certificate).is_ok_and(|content| content.version == Version::V1) {
            return Err(Error::General(TOO_OLD.into()));
        }
        let parsed = ParsedCertificate::try_from(certificate)?;
        let all = self.algorithms.all;
        match verify_server_cert_signed_by_trust_anchor(&parsed, &roots.store, chain, now, all) {
            // A self-signed certificate is often marked as an authority, and given as its own root.
            Err(Error::InvalidCertificate(CertificateError::Other(_)))
                if roots.given.contains(certificate) => {}
            verdict => verdict?,
        }
        if self.checks_name {
            verify_server_name(&parsed, name)?;
        }
        Ok(ServerCertVerified::assertion())
    }

    fn verify_tls12_signature(
        &self,
        message: &[u8],
        certificate: &CertificateDer<'_>,
        signature: &DigitallySignedStruct,
    ) -> Result<HandshakeSignatureValid, Error> {
        let key = content(certificate)?.subject_public_key_info;
        let kind = key.algorithm.to_der().map_err(|_| CertificateError::BadEncoding)?;
        let offered = self.algorithms.mapping.iter();
        // In TLS 1.2 a scheme leaves the curve open, so it has an algorithm for each.
        let is_valid = offered
            .filter(|(scheme, _)| *scheme == signature.scheme)
            .flat_map(|(_, algorithms)| *algorithms)
            .filter(|algorithm| kind.ends_with(&algorithm.public_key_alg_id()))
            .any(|algorithm| {
                let key = key.subject_public_key.raw_bytes();
                algorithm.verify_signature(key, message, signature.signature()).is_ok()
            });
        is_valid
            .then(HandshakeSignatureValid::assertion)
            .ok_or(CertificateError::BadSignature.into())
    }

    fn verify_tls13_signature(
        &self,
        message: &[u8],
        certificate: &CertificateDer<'_>,
        signature: &DigitallySignedStruct,
    ) -> Result<HandshakeSignatureValid, Error> {
        let key = content(certificate)?.subject_public_key_info.to_der();
        let key = key.map_err(|_| CertificateError::BadEncoding)?.into();
        crypto::verify_tls13_signature_with_raw_key(message, &key, signature, &self.algorithms)
    }

    fn supported_verify_schemes(&self) -> Vec<SignatureScheme> {
        self.algorithms.supported_schemes()
    }
}

/// rustls reads no certificate of version 1, which OpenSSL often makes, so keys are taken out here.
fn content(certificate: &CertificateDer<'_>) -> Result<TbsCertificate, CertificateError> {
    let parsed = Certificate::from_der(certificate).map_err(|_| CertificateError::BadEncoding)?;
    Ok(parsed.tbs_certificate)
}
