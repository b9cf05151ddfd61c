//! An encrypted stream to the server, made with the files that libpq would use.

use std::fmt::Display;
use std::io;
use std::sync::Arc;

use rustls::crypto::{CryptoProvider, ring};
use rustls::pki_types::{CertificateDer, ServerName};
use rustls::sign::{CertifiedKey, SingleCertAndKey};
use rustls::{CertificateError, ClientConfig};
use sqlx::postgres::PgSslMode;
use tokio::io::{AsyncReadExt, AsyncWriteExt};
use tokio::net::TcpStream;
use tokio_rustls::TlsConnector;
use tokio_rustls::client::TlsStream;

use super::pem::{Pem, default_file};
use super::settings::Settings;
use super::trust::Verifier;

/// The protocol's SSLRequest: its length, and the code 1234 5679.
const REQUEST: [u8; 8] = [0, 0, 0, 8, 0x04, 0xd2, 0x16, 0x2f];

pub(super) fn failure(cause: impl Display) -> sqlx::Error {
    sqlx::Error::Tls(cause.to_string().into())
}

#[allow(deprecated, reason = "the driver brings ring anyway; another provider would be a second C library")]
pub(super) fn provider() -> CryptoProvider {
    ring::default_provider()
}

/// `None` if the server offers no TLS.
pub(super) async fn open(settings: &Settings) -> sqlx::Result<Option<TlsStream<TcpStream>>> {
    let host = settings.hostaddr.map_or_else(|| settings.host.clone(), |address| address.to_string());
    let mut stream = TcpStream::connect((host.as_str(), settings.port)).await?;
    stream.set_nodelay(true)?;
    stream.write_all(&REQUEST).await?;
    // One byte and no more: what follows it is not encrypted, and must not pass for the server's.
    match stream.read_u8().await? {
        b'S' => {}
        b'N' => return Ok(None),
        _ => return Err(io::Error::other("its answer is not that of a working PostgreSQL server").into()),
    }
    let name = match ServerName::try_from(settings.host.clone()) {
        Ok(name) => name,
        Err(_) => stream.peer_addr()?.ip().into(),
    };
    let roots = Roots::choose(settings)?;
    let connector = TlsConnector::from(Arc::new(configuration(settings, &roots)?));
    connector.connect(name, stream).await.map(Some).map_err(|error| explain(&error, settings, &roots))
}

/// What the server's certificate must lead to.
enum Roots {
    Anything,
    Given(Pem),
    System,
}

impl Roots {
    /// As in libpq, a file of roots has the certificate verified in every mode.
    fn choose(settings: &Settings) -> sqlx::Result<Self> {
        let given = Pem::find(settings, "sslrootcert", "root.crt");
        let roots = match (settings.sslmode, given) {
            _ if settings.get("sslrootcert") == Some("system") => Self::System,
            // These promise nothing, and a refusal would only lose the encryption too.
            (PgSslMode::Allow | PgSslMode::Prefer, given) => {
                return Ok(given.filter(|given| !given.is_missing()).map_or(Self::Anything, Self::Given));
            }
            (_, Some(given)) => Self::Given(given),
            (PgSslMode::VerifyCa | PgSslMode::VerifyFull, None) => Self::System,
            (_, None) => return Ok(Self::Anything),
        };
        match default_file("root.crl") {
            Some(file) => Err(failure(format!(
                "revocation lists are not supported; to do without {}, rename it",
                file.display()
            ))),
            None => Ok(roots),
        }
    }

    fn certificates(&self) -> sqlx::Result<Option<Vec<CertificateDer<'static>>>> {
        Ok(match self {
            Self::Anything => None,
            Self::Given(given) => Some(given.certificates()?),
            Self::System => Some(rustls_native_certs::load_native_certs().certs),
        })
    }
}

fn configuration(settings: &Settings, roots: &Roots) -> sqlx::Result<ClientConfig> {
    let provider = Arc::new(provider());
    let verifier = Verifier {
        roots: roots.certificates()?,
        host: matches!(settings.sslmode, PgSslMode::VerifyFull).then(|| settings.host.clone()),
        algorithms: provider.signature_verification_algorithms,
    };
    let identity = identity(settings, &provider)?;
    let builder = ClientConfig::builder_with_provider(provider).with_safe_default_protocol_versions();
    let builder = builder.map_err(failure)?.dangerous().with_custom_certificate_verifier(Arc::new(verifier));
    Ok(match identity {
        Some(identity) => builder.with_client_cert_resolver(Arc::new(SingleCertAndKey::from(identity))),
        None => builder.with_no_client_auth(),
    })
}

/// The client's certificate and key. Only the server looks into the certificate, so any version will do.
fn identity(settings: &Settings, provider: &CryptoProvider) -> sqlx::Result<Option<CertifiedKey>> {
    let Some(certificate) = Pem::find(settings, "sslcert", "postgresql.crt") else { return Ok(None) };
    let key = Pem::find(settings, "sslkey", "postgresql.key")
        .ok_or_else(|| failure(format!("{certificate} has no key; name one with sslkey")))?;
    let key = provider.key_provider.load_private_key(key.private_key()?).map_err(failure)?;
    Ok(Some(CertifiedKey::new(certificate.certificates()?, key)))
}

fn explain(error: &io::Error, settings: &Settings, roots: &Roots) -> sqlx::Error {
    use CertificateError::{BadSignature, Expired, ExpiredContext, NotValidForName, UnknownIssuer};
    let Some(rustls::Error::InvalidCertificate(fault)) =
        error.get_ref().and_then(|cause| cause.downcast_ref())
    else {
        return failure(error);
    };
    let fault = match (fault, roots) {
        (NotValidForName, _) => format!("is not for the host {}", settings.host),
        (Expired | ExpiredContext { .. }, _) => "has expired, or is not valid yet".to_owned(),
        (UnknownIssuer | BadSignature, Roots::Given(roots)) => {
            format!("is not signed by a valid root in {roots}")
        }
        (UnknownIssuer | BadSignature, Roots::System) => {
            "is not signed by one of the system's roots".to_owned()
        }
        (other, _) => format!("cannot be verified: {other}"),
    };
    failure(format!("the server's certificate {fault}"))
}
