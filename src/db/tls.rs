//! TLS, with the meanings that libpq gives to its options.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use rustls::client::WebPkiServerVerifier;
use rustls::client::danger::{HandshakeSignatureValid, ServerCertVerified, ServerCertVerifier};
use rustls::crypto::{self, WebPkiSupportedAlgorithms};
use rustls::pki_types::pem::PemObject;
use rustls::pki_types::{CertificateDer, PrivateKeyDer, ServerName, UnixTime};
use rustls::sign::{CertifiedKey, SingleCertAndKey};
use rustls::{
    CertificateError, ClientConfig, DigitallySignedStruct, Error, RootCertStore, SignatureScheme,
    SupportedProtocolVersion,
};

use super::certificates;
use super::server::Settings;
use crate::diagnostic::Diagnostic;

/// How far a connection insists on TLS.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Mode {
    Disable,
    Allow,
    Prefer,
    Require,
    VerifyCa,
    VerifyFull,
}

impl Mode {
    /// Takes the words of Postgres's client, MySQL's, and those that ORMs print.
    pub(super) fn of(settings: &Settings, key: &str) -> Result<Option<Self>, Diagnostic> {
        let named = |word: &str| {
            Ok(match word.to_ascii_lowercase().replace('_', "-").as_str() {
                "disable" | "disabled" => Self::Disable,
                "allow" => Self::Allow,
                "prefer" | "preferred" => Self::Prefer,
                "require" | "required" | "no-verify" | "skip-verify" | "trust" => Self::Require,
                "verify-ca" => Self::VerifyCa,
                "verify-full" | "verify-identity" => Self::VerifyFull,
                _ => {
                    let help = "write disable, allow, prefer, require, verify-ca or verify-full";
                    return Err(settings.refuse(key, "has an unknown value", help));
                }
            })
        };
        settings.get(key).map(named).transpose()
    }
}

/// Who may have signed the server's certificate.
pub(super) enum Roots {
    Anyone,
    System,
    File(PathBuf),
}

pub(super) struct Policy {
    pub(super) roots: Roots,
    pub(super) checks_name: bool,
    /// The files of the client's own certificate and key.
    pub(super) identity: Option<(PathBuf, PathBuf)>,
    pub(super) versions: Vec<&'static SupportedProtocolVersion>,
}

impl Policy {
    /// A file that will not do is refused by the name of its option among `settings`.
    pub(super) fn config(&self, settings: &Settings) -> Result<ClientConfig, Diagnostic> {
        #[allow(
            deprecated,
            reason = "ring builds with a C compiler alone, so `cargo install` works anywhere"
        )]
        let provider = Arc::new(crypto::ring::default_provider());
        let refuse = |key: &str, cause: &dyn std::fmt::Display| {
            let help = "name a PEM file that you may read, and that has no password";
            settings.refuse(key, &format!("cannot be used: {cause}"), help)
        };
        let roots = match &self.roots {
            Roots::Anyone => None,
            Roots::System => Some(rustls_native_certs::load_native_certs().certs),
            Roots::File(path) => {
                Some(read_chain(path).map_err(|cause| refuse("sslrootcert", &cause))?)
            }
        };
        let mut store = RootCertStore::empty();
        store.add_parsable_certificates(roots.iter().flatten().cloned());
        let verifier = Verifier {
            standard: WebPkiServerVerifier::builder_with_provider(
                store.into(),
                Arc::clone(&provider),
            )
            .build()
            .ok(),
            roots,
            checks_name: self.checks_name,
            algorithms: provider.signature_verification_algorithms,
        };
        let builder = ClientConfig::builder_with_provider(Arc::clone(&provider))
            .with_protocol_versions(&self.versions)
            .map_err(|_| {
                settings.refuse(
                    "ssl_max_protocol_version",
                    "leaves no version",
                    "allow TLSv1.2 or TLSv1.3",
                )
            })?
            .dangerous()
            .with_custom_certificate_verifier(Arc::new(verifier));
        let Some((chain, key)) = &self.identity else {
            return Ok(builder.with_no_client_auth());
        };
        let chain = read_chain(chain).map_err(|cause| refuse("sslcert", &cause))?;
        let key = PrivateKeyDer::from_pem_file(key).map_err(|cause| refuse("sslkey", &cause))?;
        let key = (provider.key_provider.load_private_key(key))
            .map_err(|cause| refuse("sslkey", &cause))?;
        // The plainer `with_client_auth_cert` refuses a certificate of version 1.
        let identity = SingleCertAndKey::from(CertifiedKey::new(chain, key));
        Ok(builder.with_client_cert_resolver(Arc::new(identity)))
    }
}

fn read_chain(path: &Path) -> Result<Vec<CertificateDer<'static>>, String> {
    let bytes = std::fs::read(path).map_err(|error| format!("`{}`: {error}", path.display()))?;
    match CertificateDer::pem_slice_iter(&bytes).collect::<Result<Vec<_>, _>>() {
        Ok(chain) if !chain.is_empty() => Ok(chain),
        _ if certificates::parse(&bytes).is_ok() => Ok(vec![bytes.into()]),
        _ => Err(format!("`{}` holds no certificate", path.display())),
    }
}

/// Tells a handshake's signature apart from that of an untrusted certificate.
fn unproven(cause: Error) -> Error {
    Error::General(format!(
        "the server has not proven that it holds its certificate's key: {cause}"
    ))
}

#[derive(Debug)]
struct Verifier {
    /// Without these, the connection is encrypted but no more.
    roots: Option<Vec<CertificateDer<'static>>>,
    standard: Option<Arc<WebPkiServerVerifier>>,
    checks_name: bool,
    algorithms: WebPkiSupportedAlgorithms,
}

impl Verifier {
    fn verify_signature(
        &self,
        message: &[u8],
        certificate: &CertificateDer,
        signed: &DigitallySignedStruct,
    ) -> Result<HandshakeSignatureValid, Error> {
        let known = (self.algorithms.mapping.iter()).filter(|(scheme, _)| *scheme == signed.scheme);
        let algorithms = known.flat_map(|(_, algorithms)| algorithms.iter().copied());
        match certificates::has_signed(
            &certificates::parse(certificate)?,
            message,
            signed.signature(),
            algorithms,
        ) {
            true => Ok(HandshakeSignatureValid::assertion()),
            false => Err(CertificateError::BadSignature.into()),
        }
    }
}

impl ServerCertVerifier for Verifier {
    fn verify_server_cert(
        &self,
        own: &CertificateDer,
        intermediates: &[CertificateDer],
        name: &ServerName,
        ocsp: &[u8],
        now: UnixTime,
    ) -> Result<ServerCertVerified, Error> {
        let Some(roots) = &self.roots else {
            return Ok(ServerCertVerified::assertion());
        };
        let standard = self
            .standard
            .as_ref()
            .ok_or(CertificateError::UnknownIssuer)?;
        match standard.verify_server_cert(own, intermediates, name, ocsp, now) {
            Ok(verified) => return Ok(verified),
            Err(Error::InvalidCertificate(
                CertificateError::NotValidForName | CertificateError::NotValidForNameContext { .. },
            )) => {}
            Err(_) if certificates::is_old_fashioned(own) => {
                certificates::verify_chain(own, intermediates, roots, now, self.algorithms.all)?;
            }
            Err(error) => return Err(error),
        }
        match !self.checks_name || certificates::names(&certificates::parse(own)?, name) {
            true => Ok(ServerCertVerified::assertion()),
            false => Err(Error::General(format!(
                "the server's certificate is not for {}",
                name.to_str()
            ))),
        }
    }

    fn verify_tls12_signature(
        &self,
        message: &[u8],
        certificate: &CertificateDer,
        signed: &DigitallySignedStruct,
    ) -> Result<HandshakeSignatureValid, Error> {
        crypto::verify_tls12_signature(message, certificate, signed, &self.algorithms)
            .or_else(|_| self.verify_signature(message, certificate, signed))
            .map_err(unproven)
    }

    fn verify_tls13_signature(
        &self,
        message: &[u8],
        certificate: &CertificateDer,
        signed: &DigitallySignedStruct,
    ) -> Result<HandshakeSignatureValid, Error> {
        crypto::verify_tls13_signature(message, certificate, signed, &self.algorithms)
            .or_else(|_| {
                let key = certificates::public_key(&certificates::parse(certificate)?)?;
                crypto::verify_tls13_signature_with_raw_key(message, &key, signed, &self.algorithms)
            })
            .map_err(unproven)
    }

    fn supported_verify_schemes(&self) -> Vec<SignatureScheme> {
        self.algorithms.supported_schemes()
    }
}
