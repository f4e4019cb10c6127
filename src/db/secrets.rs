//! Finds the columns whose names say that they hold passwords or tokens.

use crate::diagnostic::{Code, Diagnostic};
use crate::value::Type;

/// Each may also end a longer word, as in `userpassword`.
const ENDINGS: &[&str] = &[
    "password",
    "passwd",
    "passphrase",
    "passcode",
    "pwd",
    "secret",
    "token",
    "apikey",
    "credential",
];
/// One or two whole words.
const PHRASES: &[&str] = &[
    "pass",
    "pw",
    "salt",
    "otp",
    "totp",
    "jwt",
    "passhash",
    "pwhash",
    "passwordhash",
    "api key",
    "access key",
    "private key",
    "session key",
    "signing key",
    "encryption key",
    "recovery code",
];
/// After those, these make it a fact about the secret.
const HARMLESS: &[&str] = &[
    "at", "count", "date", "id", "name", "status", "time", "type",
];

pub(super) fn warning(entity: &str, column: &str, ty: Type) -> Option<Diagnostic> {
    (ty.scalar() == Type::STRING && looks_secret(column)).then(|| {
        let message = format!("`{entity}.{column}` looks like a password or a token");
        Diagnostic::new(Code::LooksSecret, message)
            .with_help("to keep it from every query and view, give it \"hidden\": true")
    })
}

fn looks_secret(name: &str) -> bool {
    let words = words(name);
    let has_ending = |word: &String| ENDINGS.iter().any(|ending| word.ends_with(ending));
    let spaced = format!(" {} ", words.join(" "));
    let has_phrase = |phrase: &&str| spaced.contains(&format!(" {phrase} "));
    let is_fact = words.last().is_some_and(|last| HARMLESS.contains(&&**last));
    (words.iter().any(has_ending) || PHRASES.iter().any(has_phrase)) && !is_fact
}

/// The words of a name in any style, in lower case and in the singular.
fn words(name: &str) -> Vec<String> {
    let letters: Vec<char> = name.chars().collect();
    let goes_on = |a: &char, b: &char| {
        a.is_alphabetic() && b.is_alphabetic() && !(a.is_lowercase() && b.is_uppercase())
    };
    let singular = |word: String| match word.strip_suffix('s') {
        Some(stem) if !stem.ends_with('s') && !HARMLESS.contains(&&*word) => stem.to_owned(),
        _ => word,
    };
    let words = letters
        .chunk_by(goes_on)
        .filter(|word| word[0].is_alphabetic());
    words
        .map(|word| singular(String::from_iter(word).to_lowercase()))
        .collect()
}

#[cfg(test)]
mod tests {
    use super::looks_secret;

    #[test]
    fn secrets_are_told_from_their_neighbours() {
        let secrets = "password PasswordHash user_pwd APIKey api_key accessTokens client-secret USERPASSWORD \
                       password_salt recovery_codes pass";
        let others =
            "passenger compass token_type password_changed_at secretary key salty token_status";
        assert_eq!(secrets.split(' ').find(|name| !looks_secret(name)), None);
        assert_eq!(others.split(' ').find(|name| looks_secret(name)), None);
    }
}
