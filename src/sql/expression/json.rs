//! Follows a path into a document. The dialect then reads one kind of value from what is there.

use std::fmt::Write;

use super::Speller;
use super::template::Context;
use super::term::TermId;
use crate::builtins::{JsonStep, parse_json_path};
use crate::sql::dialect::{Operation, step};
use crate::value::Type;

fn apply(sql: &mut Speller, operation: Operation, operands: &[TermId]) -> TermId {
    let mark = sql.graph.mark();
    let id = sql.apply(operation, operands, Context::giving(Type::STRING));
    let id = sql.graph.own(id, mark);
    sql[id].facts.nullable = true;
    id
}

/// The value at a path, in the engine's own form of JSON, or null.
pub(super) fn at(sql: &mut Speller, doc: TermId, path: TermId) -> TermId {
    let steps = parse_json_path(sql[path].text()).unwrap_or_default();
    let settings = sql.settings();
    let (mut json, rest) = root(sql, doc, &steps);
    // The steps so far that one of the engine's own paths can take.
    let mut run = String::new();
    for step in rest {
        match step {
            JsonStep::Index(index) if settings.json_key.is_empty() => {
                let operands = [json, sql.int((*index).into())];
                json = apply(sql, step::JSON_ELEMENT, &operands);
            }
            JsonStep::Index(index) => {
                if *index == 0 && settings.json_wraps {
                    // `[*]` finds nothing in what is no array.
                    run += "[*]";
                    json = follow(sql, json, &mut run);
                }
                _ = write!(run, "[{index}]");
            }
            JsonStep::Key(key) if settings.json_key.is_empty() || !is_plain(key) => {
                json = follow(sql, json, &mut run);
                let operands = [json, sql.text(key)];
                json = apply(sql, step::JSON_MEMBER, &operands);
            }
            JsonStep::Key(key) if is_word(key) => _ = write!(run, ".{key}"),
            JsonStep::Key(key) => run += &settings.json_key.replace("{key}", key),
        }
    }
    if steps.is_empty() && !settings.json_key.is_empty() && !settings.json_schemas {
        let operands = [json, sql.text("$")];
        return apply(sql, step::JSON_PATH, &operands);
    }
    follow(sql, json, &mut run)
}

/// The document as JSON, or as much of it as a schema reaches, with the steps that are left.
fn root<'s>(sql: &mut Speller, doc: TermId, steps: &'s [JsonStep]) -> (TermId, &'s [JsonStep]) {
    if !sql.settings().json_schemas {
        let operands = [doc, sql.int(steps.len() as i64)];
        return (apply(sql, step::JSON_ROOT, &operands), steps);
    }
    // Only a plain literal can name a field.
    let is_special = |c: char| c.is_control() || sql.settings().special_characters.contains(c);
    let key = |step: &'s JsonStep| match step {
        JsonStep::Key(key) if !key.contains(is_special) => Some(key),
        _ => None,
    };
    let keys: Vec<&String> = steps.iter().map_while(key).collect();
    let around = |inner, key: &&String| format!("STRUCT<`{}`: {inner}>", key.replace('`', "``"));
    let operands = [
        doc,
        sql.text(keys.iter().rfold("VARIANT".to_owned(), around)),
    ];
    let mut json = apply(sql, step::JSON_FIELDS, &operands);
    for key in &keys {
        let operands = [json, sql.text(*key)];
        json = apply(sql, step::JSON_FIELD, &operands);
    }
    (json, &steps[keys.len()..])
}

fn follow(sql: &mut Speller, json: TermId, run: &mut String) -> TermId {
    if run.is_empty() {
        return json;
    }
    let operands = [json, sql.text(format!("${}", std::mem::take(run)))];
    apply(sql, step::JSON_PATH, &operands)
}

fn is_word(key: &str) -> bool {
    !key.starts_with(|c: char| c.is_ascii_digit())
        && key.chars().all(|c| c.is_ascii_alphanumeric() || c == '_')
}

/// Whether every engine's paths can name a key, and no usual writer of JSON would escape a part of it.
fn is_plain(key: &str) -> bool {
    let is_safe = |c: char| c.is_ascii_alphanumeric() || "_ .-$@:#".contains(c);
    !key.is_empty() && !key.starts_with('-') && key.chars().all(is_safe)
}

/// A Perl pattern for every way in which JSON can write a text, between its quotes.
pub(super) fn spellings(text: &str) -> String {
    let mut pattern = String::new();
    for c in text.chars() {
        let code = u32::from(c);
        let short = "\"\\/\u{8}\u{C}\n\r\t"
            .chars()
            .zip("\"\\/bfnrt".chars())
            .find(|(own, _)| *own == c);
        pattern += "(?:";
        for unit in c.encode_utf16(&mut [0; 2]) {
            _ = write!(pattern, r"\\u(?i:{unit:04x})");
        }
        if let Some((_, letter)) = short {
            _ = write!(pattern, r"|\\\x{:02x}", u32::from(letter));
        }
        if !matches!(c, '"' | '\\') {
            _ = write!(pattern, r"|\x{{{code:x}}}");
        }
        pattern += ")";
    }
    pattern
}
