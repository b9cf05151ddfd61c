//! Whether to believe a server's certificate.
//!
//! webpki decides wherever it can. It follows the rules of the web, which forbid three things that
//! libpq takes and that PostgreSQL's manual makes under "Creating Certificates": a certificate that
//! is its own root, one of version 1, and a host that is named only in the Common Name.

use std::net::IpAddr;

use rustls::client::danger::{HandshakeSignatureValid, ServerCertVerified, ServerCertVerifier};
use rustls::client::{verify_server_cert_signed_by_trust_anchor, verify_server_name};
use rustls::crypto::{WebPkiSupportedAlgorithms, verify_tls13_signature_with_raw_key};
use rustls::pki_types::{
    CertificateDer, ServerName, SignatureVerificationAlgorithm, SubjectPublicKeyInfoDer, UnixTime,
};
use rustls::server::ParsedCertificate;
use rustls::{CertificateError, DigitallySignedStruct, Error, RootCertStore, SignatureScheme};
use x509_cert::der::oid::AssociatedOid;
use x509_cert::der::{Decode, Encode};
use x509_cert::ext::pkix::name::GeneralName;
use x509_cert::ext::pkix::{BasicConstraints, ExtendedKeyUsage, KeyUsage, NameConstraints, SubjectAltName};
use x509_cert::{Certificate, TbsCertificate, Version};

/// Of the certificates that a server sends after its own, only so many are searched.
const MOST_INTERMEDIATES: usize = 8;

#[derive(Debug)]
pub(super) struct Verifier {
    /// With `None`, any certificate will do.
    pub roots: Option<Vec<CertificateDer<'static>>>,
    /// The host that the certificate must name, if it must.
    pub host: Option<String>,
    pub algorithms: WebPkiSupportedAlgorithms,
}

impl ServerCertVerifier for Verifier {
    fn verify_server_cert(
        &self,
        server: &CertificateDer<'_>,
        intermediates: &[CertificateDer<'_>],
        _: &ServerName<'_>,
        _: &[u8],
        now: UnixTime,
    ) -> Result<ServerCertVerified, Error> {
        if let Some(roots) = &self.roots {
            self.verify_chain(server, intermediates, roots, now)?;
        }
        match &self.host {
            Some(host) if !names_host(server, host, self.roots.iter().flatten().chain(intermediates)) => {
                Err(CertificateError::NotValidForName.into())
            }
            _ => Ok(ServerCertVerified::assertion()),
        }
    }

    fn verify_tls12_signature(
        &self,
        message: &[u8],
        server: &CertificateDer<'_>,
        signed: &DigitallySignedStruct,
    ) -> Result<HandshakeSignatureValid, Error> {
        let offered = self.algorithms.mapping.iter().find(|(scheme, _)| *scheme == signed.scheme);
        match offered {
            Some((_, algorithms)) if has_signed(server, message, signed.signature(), algorithms) => {
                Ok(HandshakeSignatureValid::assertion())
            }
            _ => Err(CertificateError::BadSignature.into()),
        }
    }

    fn verify_tls13_signature(
        &self,
        message: &[u8],
        server: &CertificateDer<'_>,
        signed: &DigitallySignedStruct,
    ) -> Result<HandshakeSignatureValid, Error> {
        let key = public_key(server).ok_or(CertificateError::BadEncoding)?;
        verify_tls13_signature_with_raw_key(message, &key, signed, &self.algorithms)
    }

    fn supported_verify_schemes(&self) -> Vec<SignatureScheme> {
        self.algorithms.supported_schemes()
    }
}

impl Verifier {
    fn verify_chain(
        &self,
        server: &CertificateDer<'_>,
        intermediates: &[CertificateDer<'_>],
        roots: &[CertificateDer<'_>],
        now: UnixTime,
    ) -> Result<(), Error> {
        if let Ok(certificate) = Certificate::from_der(server) {
            let fields = certificate.tbs_certificate();
            if !is_current(fields, now) {
                return Err(CertificateError::Expired.into());
            }
            let is_self_issued = fields.issuer() == fields.subject();
            if is_self_issued && roots.contains(server) {
                return Ok(());
            }
            if fields.version() == Version::V1 {
                let leads_to_root = self.leads_to_root(certificate, intermediates, roots, now);
                return if leads_to_root { Ok(()) } else { Err(CertificateError::UnknownIssuer.into()) };
            }
            // webpki would complain that it is an authority's, which is not what the user must mend.
            if is_self_issued
                && matches!(fields.get_extension(), Ok(Some((_, BasicConstraints { ca: true, .. }))))
            {
                return Err(CertificateError::UnknownIssuer.into());
            }
        }
        // webpki does not look at a root's dates.
        let has_lapsed = |root: &CertificateDer<'_>| {
            Certificate::from_der(root).is_ok_and(|root| !is_current(root.tbs_certificate(), now))
        };
        let mut anchors = RootCertStore::empty();
        anchors.add_parsable_certificates(roots.iter().filter(|root| !has_lapsed(root)).cloned());
        let server = ParsedCertificate::try_from(server)?;
        verify_server_cert_signed_by_trust_anchor(&server, &anchors, intermediates, now, self.algorithms.all)
    }

    /// Follows the signatures up from a certificate of version 1, which has no extensions to honour.
    fn leads_to_root(
        &self,
        mut certificate: Certificate,
        intermediates: &[CertificateDer<'_>],
        roots: &[CertificateDer<'_>],
        now: UnixTime,
    ) -> bool {
        let intermediates = &intermediates[..intermediates.len().min(MOST_INTERMEDIATES)];
        for below in 0..=intermediates.len() {
            let (Ok(message), Some(signature)) =
                (certificate.tbs_certificate().to_der(), certificate.signature().as_bytes())
            else {
                return false;
            };
            let issuer = |der: &CertificateDer<'_>, is_root: bool| {
                Certificate::from_der(der).ok().filter(|issuer| {
                    let fields = issuer.tbs_certificate();
                    fields.subject() == certificate.tbs_certificate().issuer()
                        && is_current(fields, now)
                        && (is_root && fields.version() == Version::V1 || may_issue(fields, below))
                        && has_signed(der, &message, signature, self.algorithms.all)
                })
            };
            if roots.iter().any(|root| issuer(root, true).is_some()) {
                return true;
            }
            match intermediates.iter().find_map(|der| issuer(der, false)) {
                Some(issuer) => certificate = issuer,
                None => return false,
            }
        }
        false
    }
}

fn is_current(fields: &TbsCertificate, now: UnixTime) -> bool {
    let validity = fields.validity();
    let [start, end] =
        [validity.not_before, validity.not_after].map(|time| time.to_unix_duration().as_secs());
    (start..=end).contains(&now.as_secs())
}

/// Whether this is an authority that may have `below` others between it and the server. One with
/// any restriction that is not checked here may not.
fn may_issue(fields: &TbsCertificate, below: usize) -> bool {
    let is_authority = matches!(fields.get_extension(), Ok(Some((_, BasicConstraints { ca: true, path_len_constraint })))
        if path_len_constraint.is_none_or(|most| below <= most.into()));
    let usage = fields.get_extension::<KeyUsage>();
    let is_restricted = fields.extensions().into_iter().flatten().any(|extension| {
        [NameConstraints::OID, ExtendedKeyUsage::OID].contains(&extension.extn_id)
            || extension.critical && ![BasicConstraints::OID, KeyUsage::OID].contains(&extension.extn_id)
    });
    is_authority
        && !is_restricted
        && usage.is_ok_and(|usage| usage.is_none_or(|(_, usage)| usage.key_cert_sign()))
}

/// webpki reads a certificate of any version when it is asked for an anchor.
fn public_key(certificate: &CertificateDer<'_>) -> Option<SubjectPublicKeyInfoDer<'static>> {
    webpki::anchor_from_trusted_cert(certificate).ok().map(|anchor| webpki::spki_for_anchor(&anchor))
}

fn has_signed(
    signer: &CertificateDer<'_>,
    message: &[u8],
    signature: &[u8],
    algorithms: &[&dyn SignatureVerificationAlgorithm],
) -> bool {
    public_key(signer).is_some_and(|key| {
        webpki::RawPublicKeyEntity::try_from(&key).is_ok_and(|key| {
            algorithms.iter().any(|algorithm| key.verify_signature(*algorithm, message, signature).is_ok())
        })
    })
}

/// webpki holds only the names that it reads itself to an authority's name constraints. So no other
/// name counts if one of `authorities` has any.
fn names_host<'a>(
    server: &CertificateDer<'_>,
    host: &str,
    mut authorities: impl Iterator<Item = &'a CertificateDer<'a>>,
) -> bool {
    let is_unconstrained = |authority: &CertificateDer<'_>| {
        Certificate::from_der(authority).is_ok_and(|authority| {
            matches!(authority.tbs_certificate().get_extension::<NameConstraints>(), Ok(None))
        })
    };
    let parsed = ParsedCertificate::try_from(server).ok().zip(ServerName::try_from(host).ok());
    parsed.is_some_and(|(server, host)| verify_server_name(&server, &host).is_ok())
        || Certificate::from_der(server)
            .is_ok_and(|server| names_host_for_libpq(server.tbs_certificate(), host))
            && authorities.all(is_unconstrained)
}

/// libpq also looks for an address among the DNS names. And it reads the Common Name, unless there
/// is an alternative name of the host's kind.
fn names_host_for_libpq(fields: &TbsCertificate, host: &str) -> bool {
    let Ok(extension) = fields.get_extension::<SubjectAltName>() else { return false };
    let (is_address, mut has_its_kind) = (host.parse::<IpAddr>().is_ok(), false);
    for name in extension.into_iter().flat_map(|(_, names)| names.0) {
        match name {
            GeneralName::DnsName(name) if matches_host(name.as_str(), host) => return true,
            GeneralName::DnsName(_) => has_its_kind |= !is_address,
            GeneralName::IpAddress(address) => match host.parse() {
                Ok(IpAddr::V4(host)) if host.octets() == address.as_bytes() => return true,
                Ok(IpAddr::V6(host)) if host.octets() == address.as_bytes() => return true,
                _ => has_its_kind |= is_address,
            },
            _ => {}
        }
    }
    !has_its_kind
        && matches!(fields.subject().common_name(), Ok(Some(name)) if matches_host(&name.value(), host))
}

/// A leading `*` stands for one label.
fn matches_host(name: &str, host: &str) -> bool {
    match (name.strip_prefix("*."), host.split_once('.')) {
        (Some(domain), Some((label, rest))) => !label.is_empty() && domain.eq_ignore_ascii_case(rest),
        _ => name.eq_ignore_ascii_case(host),
    }
}
