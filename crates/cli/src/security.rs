//! The flags for tokens and TLS, of a client and of a server.

use std::path::{Path, PathBuf};

use anyhow::{Context, bail, ensure};
use clap::builder::BoolishValueParser;
use igo_client::Credentials;
use igo_server::Access;

const HEADING: &str = "Security";

/// The token that a client sends and a server asks for. It has no flag, which `ps` would show.
#[derive(clap::Args)]
pub struct Token {
    /// A file that holds the token [default: the value of IGO_TOKEN]
    #[arg(long, env = "IGO_TOKEN_FILE", value_name = "FILE", help_heading = HEADING)]
    token_file: Option<PathBuf>,
}

#[derive(clap::Args)]
pub struct ClientSecurity {
    #[command(flatten)]
    pub token: Token,
    /// Use TLS, and trust the authorities in this PEM file in place of the system's
    #[arg(long, env = "IGO_TLS_CA", value_name = "FILE", help_heading = HEADING)]
    tls_ca: Option<PathBuf>,
    /// Use TLS, and show this client certificate
    #[arg(long, env = "IGO_TLS_CLIENT_CERT", value_name = "FILE", requires = "tls_client_key", help_heading = HEADING)]
    tls_client_cert: Option<PathBuf>,
    /// The client certificate's key
    #[arg(long, env = "IGO_TLS_CLIENT_KEY", value_name = "FILE", requires = "tls_client_cert", help_heading = HEADING)]
    tls_client_key: Option<PathBuf>,
}

#[derive(clap::Args)]
pub struct ServerSecurity {
    /// A file that holds a token for reading only [default: the value of IGO_READ_TOKEN]
    #[arg(long, env = "IGO_READ_TOKEN_FILE", value_name = "FILE", help_heading = HEADING)]
    read_token_file: Option<PathBuf>,
    /// Serve over TLS, with the certificate chain in this PEM file
    #[arg(long, env = "IGO_TLS_CERT", value_name = "FILE", requires = "tls_key", help_heading = HEADING)]
    tls_cert: Option<PathBuf>,
    /// The server certificate's key
    #[arg(long, env = "IGO_TLS_KEY", value_name = "FILE", requires = "tls_cert", help_heading = HEADING)]
    tls_key: Option<PathBuf>,
    /// Serve only clients with a certificate from an authority in this PEM file
    #[arg(long, env = "IGO_TLS_CLIENT_CA", value_name = "FILE", requires = "tls_cert", help_heading = HEADING)]
    tls_client_ca: Option<PathBuf>,
    /// Listen beyond loopback with neither a token nor client certificates
    #[arg(long, env = "IGO_INSECURE", value_parser = BoolishValueParser::new(), help_heading = HEADING)]
    insecure: bool,
}

impl Token {
    fn read(&self) -> anyhow::Result<Option<String>> {
        read_token(self.token_file.as_deref(), "IGO_TOKEN")
    }
}

impl ClientSecurity {
    pub fn credentials(&self) -> anyhow::Result<Credentials> {
        let mut credentials = Credentials::default();
        if let Some(token) = self.token.read()? {
            credentials = credentials.with_token(&token)?;
        }
        if let Some(authority) = &self.tls_ca {
            credentials = credentials.with_ca(authority)?;
        }
        if let (Some(certificate), Some(key)) = (&self.tls_client_cert, &self.tls_client_key) {
            credentials = credentials.with_identity(certificate, key)?;
        }
        Ok(credentials)
    }
}

impl ServerSecurity {
    pub fn access(&self, token: &Token) -> anyhow::Result<Access> {
        let mut access = Access::default().insecure(self.insecure);
        match (token.read()?, read_token(self.read_token_file.as_deref(), "IGO_READ_TOKEN")?) {
            (Some(full), read_only) => access = access.with_tokens(&full, read_only.as_deref())?,
            (None, Some(_)) => {
                bail!("a read-only token needs a full one beside it: set IGO_TOKEN or --token-file")
            }
            (None, None) => {}
        }
        if let (Some(certificate), Some(key)) = (&self.tls_cert, &self.tls_key) {
            access = access.with_tls(certificate, key, self.tls_client_ca.as_deref())?;
        }
        Ok(access)
    }
}

/// The token in `file`, or else in `variable`, which counts as unset if it is empty.
fn read_token(file: Option<&Path>, variable: &str) -> anyhow::Result<Option<String>> {
    let (text, source) = match (file, std::env::var_os(variable)) {
        (Some(file), _) => {
            let name = file.display().to_string();
            let bytes = std::fs::read(file)
                .with_context(|| format!("cannot read the token file {name}"))?;
            (igo::text::decode(&bytes).into_owned(), name)
        }
        (None, Some(value)) if !value.is_empty() => {
            (value.to_string_lossy().into_owned(), variable.to_owned())
        }
        _ => return Ok(None),
    };
    let token = text.trim();
    ensure!(
        !token.is_empty() && token.bytes().all(|byte| byte.is_ascii_graphic()),
        "{source} must hold a token: one word of printable ASCII"
    );
    Ok(Some(token.to_owned()))
}
