//! What a client shows to a server, and whom it trusts.

use std::fmt;
use std::path::Path;

use rustls::pki_types::pem::PemObject;
use rustls::pki_types::{CertificateDer, PrivateKeyDer};
use tonic::metadata::AsciiMetadataValue;
use tonic::service::Interceptor;
use tonic::transport::{Certificate, ClientTlsConfig, Identity};
use tonic::{Request, Status};

use crate::Error;

/// A token, a certificate authority and a client certificate, each optional. The last two imply TLS.
#[derive(Clone, Default)]
#[must_use]
pub struct Credentials {
    pub(crate) bearer: Bearer,
    authority: Option<Certificate>,
    identity: Option<Identity>,
}

impl Credentials {
    /// Sends this bearer token with every call.
    pub fn with_token(self, token: &str) -> Result<Self, Error> {
        let mut value: AsciiMetadataValue = format!("Bearer {token}")
            .parse()
            .map_err(|_| Error::Credentials("a token must be printable ASCII".to_owned()))?;
        value.set_sensitive(true);
        Ok(Self { bearer: Bearer(Some(value)), ..self })
    }

    /// Trusts the authorities in this PEM file, in place of the system's.
    pub fn with_ca(self, file: &Path) -> Result<Self, Error> {
        let pem = read_pem::<CertificateDer>("CA certificate", file)?;
        Ok(Self { authority: Some(Certificate::from_pem(pem)), ..self })
    }

    /// Shows the client certificate in these PEM files.
    pub fn with_identity(self, certificate: &Path, key: &Path) -> Result<Self, Error> {
        let certificate = read_pem::<CertificateDer>("client certificate", certificate)?;
        let key = read_pem::<PrivateKeyDer>("client key", key)?;
        Ok(Self { identity: Some(Identity::from_pem(certificate, key)), ..self })
    }

    pub(crate) fn imply_tls(&self) -> bool {
        self.authority.is_some() || self.identity.is_some()
    }

    pub(crate) fn tls(&self) -> ClientTlsConfig {
        let config = match self.authority.clone() {
            Some(authority) => ClientTlsConfig::new().ca_certificate(authority),
            None => ClientTlsConfig::new().with_native_roots(),
        };
        self.identity.clone().into_iter().fold(config, ClientTlsConfig::identity)
    }
}

impl fmt::Debug for Credentials {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.debug_struct("Credentials").finish_non_exhaustive()
    }
}

/// A file that holds a `T`.
fn read_pem<T: PemObject>(what: &str, file: &Path) -> Result<Vec<u8>, Error> {
    let name = file.display();
    let problem = match std::fs::read(file) {
        Ok(pem) if T::from_pem_slice(&pem).is_ok() => return Ok(pem),
        Ok(_) => format!("{name} is not a {what} in PEM form"),
        Err(error) => format!("cannot read the {what} {name}: {error}"),
    };
    Err(Error::Credentials(problem))
}

/// Adds the token, if there is one, to a call.
#[derive(Clone, Default)]
pub(crate) struct Bearer(Option<AsciiMetadataValue>);

impl Interceptor for Bearer {
    fn call(&mut self, mut request: Request<()>) -> Result<Request<()>, Status> {
        if let Some(value) = &self.0 {
            request.metadata_mut().insert("authorization", value.clone());
        }
        Ok(request)
    }
}
