//! Certificates and keys in PEM form.

use std::fmt;
use std::path::PathBuf;

use rustls::pki_types::pem::PemObject;
use rustls::pki_types::{CertificateDer, PrivateKeyDer};

use super::settings::{Settings, users_file};
use super::tls::failure;

pub(super) enum Pem {
    File(PathBuf),
    /// The text in the place of a file's name, as containers are given it. It may be a private key,
    /// so a message names only the parameter.
    Text {
        parameter: &'static str,
        text: String,
    },
}

impl Pem {
    /// What a parameter names, or else libpq's default file for it, if that exists.
    pub(super) fn find(settings: &Settings, parameter: &'static str, default: &str) -> Option<Self> {
        match settings.get(parameter) {
            Some(text) if text.contains("-----BEGIN") => {
                Some(Self::Text { parameter, text: text.to_owned() })
            }
            Some(file) => Some(Self::File(file.into())),
            None => default_file(default).map(Self::File),
        }
    }

    pub(super) fn is_missing(&self) -> bool {
        matches!(self, Self::File(file) if !file.exists())
    }

    pub(super) fn certificates(&self) -> sqlx::Result<Vec<CertificateDer<'static>>> {
        let found = CertificateDer::pem_slice_iter(&self.bytes()?).collect::<Result<Vec<_>, _>>();
        let found = found.ok().filter(|certificates| !certificates.is_empty());
        found.ok_or_else(|| failure(format!("{self} does not hold certificates in PEM form")))
    }

    pub(super) fn private_key(&self) -> sqlx::Result<PrivateKeyDer<'static>> {
        // The parser's own message could quote the key.
        PrivateKeyDer::from_pem_slice(&self.bytes()?).map_err(|_| {
            failure(format!(
                "{self} is no private key in PEM form, or has a passphrase; `openssl pkey` converts it"
            ))
        })
    }

    fn bytes(&self) -> sqlx::Result<Vec<u8>> {
        match self {
            Self::File(file) => {
                std::fs::read(file).map_err(|cause| failure(format!("cannot read {self}: {cause}")))
            }
            Self::Text { text, .. } => Ok(text.trim().into()),
        }
    }
}

impl fmt::Display for Pem {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::File(file) => file.display().fmt(formatter),
            Self::Text { parameter, .. } => write!(formatter, "the text of {parameter}"),
        }
    }
}

pub(super) fn default_file(name: &str) -> Option<PathBuf> {
    users_file(&format!(".postgresql/{name}"), name)
}
