//! The certificates that OpenSSL accepts and the web's rules do not: those of version 1, those that
//! are their own authority, and those with a name in their subject alone. Postgres's manual shows how
//! to make all three.

use std::net::IpAddr;

use rustls::pki_types::{
    CertificateDer, ServerName, SignatureVerificationAlgorithm, SubjectPublicKeyInfoDer, UnixTime,
};
use rustls::{CertificateError, Error};
use x509_cert::Certificate;
use x509_cert::der::asn1::AnyRef;
use x509_cert::der::oid::db::{rfc4519, rfc5280};
use x509_cert::der::{Decode, Encode};
use x509_cert::ext::pkix::name::GeneralName;
use x509_cert::ext::pkix::{BasicConstraints, ExtendedKeyUsage, KeyUsage, SubjectAltName};

type Algorithm = &'static dyn SignatureVerificationAlgorithm;

const LONGEST_CHAIN: u8 = 6;

pub(super) fn parse(der: &[u8]) -> Result<Certificate, Error> {
    Certificate::from_der(der).map_err(|_| CertificateError::BadEncoding.into())
}

pub(super) fn public_key(
    certificate: &Certificate,
) -> Result<SubjectPublicKeyInfoDer<'static>, Error> {
    let der = certificate.tbs_certificate.subject_public_key_info.to_der();
    Ok(der.map_err(|_| CertificateError::BadEncoding)?.into())
}

fn constraints(certificate: &Certificate) -> Option<BasicConstraints> {
    Some(certificate.tbs_certificate.get().ok()??.1)
}

pub(super) fn is_old_fashioned(der: &[u8]) -> bool {
    parse(der).is_ok_and(|own| {
        own.tbs_certificate.extensions.is_none() || constraints(&own).is_some_and(|own| own.ca)
    })
}

/// Whether the contents of a value's encoding are these bytes.
fn is_encoded_as(value: &impl Encode, contents: &[u8]) -> bool {
    (value.to_der())
        .is_ok_and(|der| AnyRef::from_der(&der).is_ok_and(|any| any.value() == contents))
}

/// Whether a certificate's key made a signature, by one of these algorithms.
pub(super) fn has_signed(
    signer: &Certificate,
    message: &[u8],
    signature: &[u8],
    mut algorithms: impl Iterator<Item = Algorithm>,
) -> bool {
    let key = &signer.tbs_certificate.subject_public_key_info;
    algorithms.any(|algorithm| {
        is_encoded_as(&key.algorithm, &algorithm.public_key_alg_id())
            && (algorithm.verify_signature(key.subject_public_key.raw_bytes(), message, signature))
                .is_ok()
    })
}

fn has_issued(issuer: &Certificate, issued: &Certificate, algorithms: &[Algorithm]) -> bool {
    let is_named = |algorithm: &Algorithm| {
        is_encoded_as(&issued.signature_algorithm, &algorithm.signature_alg_id())
    };
    issuer.tbs_certificate.subject == issued.tbs_certificate.issuer
        && issued.tbs_certificate.to_der().is_ok_and(|signed| {
            has_signed(
                issuer,
                &signed,
                issued.signature.raw_bytes(),
                algorithms.iter().copied().filter(is_named),
            )
        })
}

/// Fails on a certificate that is out of date, is not for servers, or has a condition that is not
/// checked here.
fn require_usable(certificate: &Certificate, now: UnixTime) -> Result<(), CertificateError> {
    let own = &certificate.tbs_certificate;
    let checked = [
        rfc5280::ID_CE_BASIC_CONSTRAINTS,
        rfc5280::ID_CE_KEY_USAGE,
        rfc5280::ID_CE_EXT_KEY_USAGE,
        rfc5280::ID_CE_SUBJECT_ALT_NAME,
    ];
    let has_condition = own.extensions.iter().flatten().any(|extension| {
        extension.extn_id == rfc5280::ID_CE_NAME_CONSTRAINTS
            || (extension.critical && !checked.contains(&extension.extn_id))
    });
    let uses = own
        .get::<ExtendedKeyUsage>()
        .map_err(|_| CertificateError::BadEncoding)?;
    if now.as_secs() < own.validity.not_before.to_unix_duration().as_secs() {
        Err(CertificateError::NotValidYet)
    } else if now.as_secs() > own.validity.not_after.to_unix_duration().as_secs() {
        Err(CertificateError::Expired)
    } else if has_condition {
        Err(CertificateError::UnhandledCriticalExtension)
    } else if uses.is_some_and(|(_, uses)| !uses.0.contains(&rfc5280::ID_KP_SERVER_AUTH)) {
        Err(CertificateError::InvalidPurpose)
    } else {
        Ok(())
    }
}

/// Whether a certificate may sign another, with so many authorities below it.
fn is_authority(certificate: &Certificate, is_root: bool, below: u8) -> bool {
    let own = &certificate.tbs_certificate;
    let may_sign = own
        .get::<KeyUsage>()
        .is_ok_and(|usage| usage.is_none_or(|(_, usage)| usage.key_cert_sign()));
    match constraints(certificate) {
        Some(limits) => {
            limits.ca && may_sign && limits.path_len_constraint.is_none_or(|most| below <= most)
        }
        None => is_root && own.extensions.is_none() && own.subject == own.issuer,
    }
}

/// Follows the signatures from a server's certificate to one of `roots`.
pub(super) fn verify_chain(
    own: &CertificateDer,
    intermediates: &[CertificateDer],
    roots: &[CertificateDer],
    now: UnixTime,
    algorithms: &[Algorithm],
) -> Result<(), Error> {
    let parse_all = |all: &[CertificateDer]| -> Vec<Certificate> {
        all.iter().filter_map(|der| parse(der).ok()).collect()
    };
    let (own, intermediates, roots) = (parse(own)?, parse_all(intermediates), parse_all(roots));
    let mut current = &own;
    for below in 0..LONGEST_CHAIN {
        require_usable(current, now)?;
        if roots.contains(current) {
            return Ok(());
        }
        let mut known = (roots.iter().map(|root| (root, true)))
            .chain(intermediates.iter().map(|other| (other, false)));
        let issuer = known.find(|(issuer, is_root)| {
            is_authority(issuer, *is_root, below) && has_issued(issuer, current, algorithms)
        });
        current = issuer.ok_or(CertificateError::UnknownIssuer)?.0;
    }
    Err(CertificateError::UnknownIssuer.into())
}

/// Whether a certificate is for a host. As in libpq, its subject counts only if it lists no other
/// name of the host's kind.
pub(super) fn names(certificate: &Certificate, host: &ServerName) -> bool {
    let (own, host) = (&certificate.tbs_certificate, host.to_str());
    let address = host.parse().ok().map(|address| match address {
        IpAddr::V4(address) => address.octets().to_vec(),
        IpAddr::V6(address) => address.octets().to_vec(),
    });
    let Ok(listed) = own.get::<SubjectAltName>() else {
        return false;
    };
    let listed = listed.map_or(Vec::new(), |(_, names)| names.0);
    let is_it = |name: &GeneralName| match name {
        GeneralName::DnsName(pattern) => matches(pattern.as_bytes(), &host),
        GeneralName::IpAddress(bytes) => address.as_deref() == Some(bytes.as_bytes()),
        _ => false,
    };
    let is_of_its_kind = |name: &GeneralName| match name {
        GeneralName::DnsName(_) => address.is_none(),
        GeneralName::IpAddress(_) => address.is_some(),
        _ => false,
    };
    let mut subject = own.subject.0.iter().flat_map(|part| part.0.iter());
    let common = subject.find(|part| part.oid == rfc4519::CN);
    listed.iter().any(is_it)
        || (!listed.iter().any(is_of_its_kind)
            && common.is_some_and(|name| matches(name.value.value(), &host)))
}

/// A `*` stands for the first label, and no more.
fn matches(pattern: &[u8], host: &str) -> bool {
    match (pattern.strip_prefix(b"*."), host.split_once('.')) {
        (Some(domain), Some((label, rest))) => {
            !label.is_empty() && domain.eq_ignore_ascii_case(rest.as_bytes())
        }
        _ => pattern.eq_ignore_ascii_case(host.as_bytes()),
    }
}
