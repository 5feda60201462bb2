//! TLS to the database, with the meaning that libpq gives to each `sslmode`.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use rustls::crypto::{self, CryptoProvider};
use rustls::pki_types::pem::PemObject;
use rustls::pki_types::{CertificateDer, PrivateKeyDer};
use rustls::sign::{CertifiedKey, SingleCertAndKey};
use rustls::version::{TLS12, TLS13};
use rustls::{ClientConfig, SupportedProtocolVersion};
use tokio_postgres::config::SslMode::{self, Disable, Prefer, Require};
use tokio_postgres_rustls::MakeRustlsConnect;

use super::settings::Settings;
use super::verifier::{Roots, Verifier};

const MODES: [&str; 6] = ["disable", "allow", "prefer", "require", "verify-ca", "verify-full"];

pub(super) struct Tls {
    /// What to try, in order.
    pub(super) modes: &'static [SslMode],
    pub(super) connector: MakeRustlsConnect,
}

impl Tls {
    pub(super) fn new(settings: &Settings) -> Result<Self, String> {
        let mode = settings.one_of("sslmode", &MODES)?.unwrap_or("prefer");
        let modes: &[SslMode] = match mode {
            "disable" => &[Disable],
            "allow" => &[Disable, Require],
            "prefer" if settings.text("sslrootcert").is_none() => &[Prefer, Disable],
            _ => &[Require],
        };
        let roots = file(settings, "sslrootcert", "root.crt")
            .or_else(|| mode.starts_with("verify").then(|| "system".into()))
            .filter(|_| modes == [Require] || mode == "allow");
        // Anyone can have a certificate from a public authority, so only its name proves anything.
        let is_public = roots.as_deref() == Some(Path::new("system"));
        let load = |path: PathBuf| {
            let found = match is_public {
                true => rustls_native_certs::load_native_certs().certs,
                false => certificates("sslrootcert", &path)?,
            };
            Roots::new(found).ok_or(format!("sslrootcert {} has no certificate", path.display()))
        };
        #[allow(deprecated, reason = "ring is the provider that tonic uses here")]
        let provider = Arc::new(crypto::ring::default_provider());
        let verifier = Verifier {
            roots: roots.map(load).transpose()?,
            checks_name: is_public || mode == "verify-full",
            algorithms: provider.signature_verification_algorithms,
        };
        let identity = if mode == "disable" { None } else { identity(settings, &provider)? };
        let builder = ClientConfig::builder_with_provider(provider)
            .with_protocol_versions(&versions(settings)?)
            .map_err(|_| "its limits on the protocol's version allow neither TLSv1.2 nor TLSv1.3")?
            .dangerous()
            .with_custom_certificate_verifier(Arc::new(verifier));
        let mut config = match identity {
            Some(identity) => builder.with_client_cert_resolver(Arc::new(identity)),
            None => builder.with_no_client_auth(),
        };
        config.alpn_protocols = vec![b"postgresql".to_vec()];
        config.enable_sni = settings.one_of("sslsni", &["0", "1"])? != Some("0");
        Ok(Self { modes, connector: MakeRustlsConnect::new(config) })
    }
}

/// The file that a setting names, or else libpq's default if it exists.
fn file(settings: &Settings, keyword: &str, default: &str) -> Option<PathBuf> {
    let default = || Some(std::env::home_dir()?.join(".postgresql").join(default));
    settings.text(keyword).map(PathBuf::from).or_else(|| default().filter(|path| path.is_file()))
}

/// The client's certificate. It is left to the database to judge, so it may be of version 1.
fn identity(
    settings: &Settings,
    provider: &CryptoProvider,
) -> Result<Option<SingleCertAndKey>, String> {
    let certificate = file(settings, "sslcert", "postgresql.crt");
    let (certificate, path) = match (certificate, file(settings, "sslkey", "postgresql.key")) {
        (Some(certificate), Some(key)) => (certificate, key),
        (None, _) if settings.text("sslkey").is_none() => return Ok(None),
        _ => return Err("sslcert and sslkey go together".into()),
    };
    let unusable = |why| format!("sslkey {} must be an unencrypted PEM key: {why}", path.display());
    let key = PrivateKeyDer::from_pem_file(&path).map_err(|error| unusable(error.to_string()))?;
    let key = provider.key_provider.load_private_key(key);
    let key = key.map_err(|error| unusable(error.to_string()))?;
    Ok(Some(CertifiedKey::new(certificates("sslcert", &certificate)?, key).into()))
}

fn versions(settings: &Settings) -> Result<Vec<&'static SupportedProtocolVersion>, String> {
    // These sort as text.
    let names = ["TLSv1", "TLSv1.1", "TLSv1.2", "TLSv1.3"];
    let oldest = settings.one_of("ssl_min_protocol_version", &names)?.unwrap_or("TLSv1.2");
    let newest = settings.one_of("ssl_max_protocol_version", &names)?.unwrap_or("TLSv1.3");
    let all = [("TLSv1.3", &TLS13), ("TLSv1.2", &TLS12)].into_iter();
    Ok(all.filter(|(name, _)| (oldest..=newest).contains(name)).map(|(_, tls)| tls).collect())
}

fn certificates(option: &str, path: &Path) -> Result<Vec<CertificateDer<'static>>, String> {
    CertificateDer::pem_file_iter(path)
        .and_then(Iterator::collect)
        .map_err(|error| format!("{option} {}: {error}", path.display()))
}
