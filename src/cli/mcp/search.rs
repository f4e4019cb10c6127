//! Finds a text as people type it: in any letter case, and with or without its accents.

use unicode_normalization::UnicodeNormalization;
use unicode_normalization::char::is_combining_mark;

/// A UEL literal of the pattern that finds `text`.
pub fn pattern(text: &str) -> String {
    let mut pattern = String::new();
    for own in text.nfc() {
        if own.is_alphabetic() {
            pattern.push('[');
            pattern.extend(spellings(own));
            pattern.push(']');
            continue;
        }
        if own.is_ascii_punctuation() {
            pattern.push('\\');
        }
        pattern.push(own);
    }
    format!("\"{}\"", pattern.replace('\\', "\\\\").replace('"', "\\\""))
}

/// A letter's cases, and the Latin letters that differ from it by an accent.
fn spellings(letter: char) -> Vec<char> {
    let base = plain(letter);
    let latin = ('A'..='\u{24F}').filter(|other| plain(*other) == base);
    let mut all: Vec<char> = latin.chain([letter]).collect();
    all.extend(only(letter.to_lowercase()));
    all.extend(only(letter.to_uppercase()));
    all.sort_unstable();
    all.dedup();
    all
}

fn plain(letter: char) -> char {
    let unmarked = letter.nfd().filter(|part| !is_combining_mark(*part));
    only(unmarked.flat_map(char::to_lowercase)).unwrap_or(letter)
}

fn only(mut letters: impl Iterator<Item = char>) -> Option<char> {
    letters.next().filter(|_| letters.next().is_none())
}
