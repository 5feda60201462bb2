//! Who may use a server: TLS, client certificates and tokens.

pub(crate) mod gate;
mod login;
pub(crate) mod peer;
pub(crate) mod tls;
mod tokens;

use std::net::SocketAddr;
use std::path::Path;

use self::tls::Tls;
use self::tokens::Tokens;
use crate::error::ServeError;

/// What a listener asks of its clients. By default that is nothing, which is allowed only on loopback.
///
/// Where there are both tokens and client certificates, a client needs both. The health check needs
/// neither.
#[derive(Clone, Default)]
#[must_use]
pub struct Access {
    tokens: Option<Tokens>,
    pub(crate) tls: Option<Tls>,
    insecure: bool,
}

impl Access {
    /// Asks for a bearer token: `full` allows everything, and `read_only` what changes nothing.
    pub fn with_tokens(self, full: &str, read_only: Option<&str>) -> Result<Self, ServeError> {
        if full.is_empty() || read_only == Some("") {
            return Err(ServeError::new("a token cannot be empty"));
        }
        if read_only == Some(full) {
            return Err(ServeError::new("the read-only token must differ from the full one"));
        }
        let tokens = Tokens { full: full.to_owned(), read_only: read_only.map(str::to_owned) };
        Ok(Self { tokens: Some(tokens), ..self })
    }

    /// Asks for TLS and, given `client_ca`, for a certificate that it has signed. All are PEM files.
    pub fn with_tls(
        self,
        certificate: &Path,
        key: &Path,
        client_ca: Option<&Path>,
    ) -> Result<Self, ServeError> {
        let tls = Tls::load(certificate, key, client_ca).map_err(ServeError::new)?;
        Ok(Self { tls: Some(tls), ..self })
    }

    /// Allows listening beyond loopback with neither tokens nor client certificates.
    pub fn insecure(self, insecure: bool) -> Self {
        Self { insecure, ..self }
    }

    /// Whether clients must use TLS.
    pub fn has_tls(&self) -> bool {
        self.tls.is_some()
    }

    /// Refuses an address at which strangers could use the server.
    pub fn check(&self, address: SocketAddr) -> Result<(), ServeError> {
        if address.ip().to_canonical().is_loopback() || self.knows_clients() || self.insecure {
            return Ok(());
        }
        Err(ServeError::new(format!(
            "anyone who can reach {address} could read, change and delete every session. Set a token \
             (IGO_TOKEN or --token-file), ask for client certificates (--tls-client-ca), or accept \
             that with --insecure"
        )))
    }

    fn knows_clients(&self) -> bool {
        self.tokens.is_some() || self.tls.as_ref().is_some_and(Tls::asks_for_certificates)
    }
}
