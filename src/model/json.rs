//! Reads JSON a level at a time, so that every value keeps its place in the file and one faulty
//! value does not hide the next.

use std::borrow::Cow;
use std::fmt;
use std::marker::PhantomData;

use serde::de::value::{Error as FieldError, MapDeserializer};
use serde::de::{Deserializer, IntoDeserializer, MapAccess, Visitor};
use serde::{Deserialize, forward_to_deserialize_any};
use serde_json::value::RawValue;

use crate::diagnostic::{Code, Diagnostic, Span, did_you_mean};

/// After this many faults, the rest of a file is unlikely to be a model.
pub(super) const MOST_FAULTS: usize = 1000;

/// A valid JSON value, not yet read, that should be a `T`.
pub(super) struct Json<'a, T> {
    text: &'a str,
    expected: PhantomData<T>,
}

impl<T> Clone for Json<'_, T> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<T> Copy for Json<'_, T> {}

impl<'a, T> Json<'a, T> {
    pub(super) fn new(text: &'a str) -> Self {
        Self {
            text,
            expected: PhantomData,
        }
    }

    pub(super) fn text(self) -> &'a str {
        self.text
    }

    pub(super) fn is_object(self) -> bool {
        self.text.starts_with('{')
    }

    /// The value, if it is a `U`. Nothing is reported.
    pub(super) fn peek<U: Deserialize<'a>>(self) -> Option<U> {
        serde_json::from_str(self.text).ok()
    }
}

impl<'de: 'a, 'a, T> Deserialize<'de> for Json<'a, T> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        <&str>::deserialize(deserializer).map(Self::new)
    }
}

/// An object's keys and values, in the order of the file.
pub(super) type Entries<'a, T> = Vec<(Json<'a, String>, Json<'a, T>)>;

/// Reads the values of one file, and gathers their faults.
pub(super) struct Reader<'a> {
    file: &'a str,
    pub(super) diagnostics: Vec<Diagnostic>,
}

impl<'a> Reader<'a> {
    pub(super) fn new(file: &'a str) -> Self {
        Self {
            file,
            diagnostics: Vec::new(),
        }
    }

    pub(super) fn span<T>(&self, json: Json<'a, T>) -> Span {
        let start = json.text.as_ptr().addr() - self.file.as_ptr().addr();
        Span::new(start, start + json.text.len())
    }

    pub(super) fn is_full(&self) -> bool {
        self.diagnostics.len() >= MOST_FAULTS
    }

    /// Notes a fault of a value. It returns `None`, for the caller to pass on.
    pub(super) fn report<T, U>(&mut self, json: Json<'a, T>, fault: Diagnostic) -> Option<U> {
        if !self.is_full() {
            self.diagnostics.push(fault.at(self.span(json)));
        }
        None
    }

    /// The value as a `U`, which `expected` describes.
    pub(super) fn value<T, U: Deserialize<'a>>(
        &mut self,
        json: Json<'a, T>,
        expected: &str,
    ) -> Option<U> {
        json.peek().or_else(|| {
            let found = match json.text.as_bytes()[0] {
                b'{' => "an object",
                b'[' => "an array",
                b'"' if json.peek::<String>().is_none() => "a string with half a character",
                b'"' => "a string",
                _ => json.text,
            };
            let fault = Diagnostic::new(
                Code::BadField,
                format!("expected {expected}, found {found}"),
            );
            self.report(json, fault.with_help(format!("write {expected} here")))
        })
    }

    pub(super) fn string(&mut self, json: Json<'a, String>) -> Option<Cow<'a, str>> {
        match json
            .text
            .strip_prefix('"')
            .and_then(|text| text.strip_suffix('"'))
        {
            Some(plain) if !plain.contains('\\') => Some(Cow::Borrowed(plain)),
            _ => self.value(json, "a string"),
        }
    }

    /// The items of an array; none if it is absent or faulty.
    pub(super) fn items<T>(
        &mut self,
        json: Option<Json<'a, Vec<Json<'a, T>>>>,
    ) -> Vec<Json<'a, T>> {
        let items: Option<Vec<&RawValue>> = json.and_then(|json| self.value(json, "an array"));
        items
            .into_iter()
            .flatten()
            .map(|item| Json::new(item.get()))
            .collect()
    }

    /// The entries of an object, without any that repeats a key.
    pub(super) fn entries<T, U>(&mut self, json: Json<'a, T>) -> Option<Entries<'a, U>> {
        let RawEntries(all) = self.value(json, "an object")?;
        let mut seen = rustc_hash::FxHashSet::default();
        let mut entries = Vec::with_capacity(all.len());
        for (key, value) in all {
            let key = Json::new(key.get());
            let name = self.string(key)?;
            if seen.insert(name.clone()) {
                entries.push((key, Json::new(value.get())));
            } else {
                self.repeated(key, &name);
            }
        }
        Some(entries)
    }

    fn repeated(&mut self, key: Json<'a, String>, name: &str) {
        let fault = Diagnostic::new(Code::BadField, format!("the key `{name}` is repeated"));
        self.report::<_, ()>(key, fault.with_help("keep one of the two"));
    }

    /// An object as a struct of unread values. Unknown and repeated keys are reported and skipped.
    pub(super) fn object<T: Deserialize<'a>>(&mut self, json: Json<'a, T>) -> Option<T> {
        let RawEntries(entries) = self.value(json, "an object")?;
        match T::deserialize(Object {
            reader: self,
            entries,
        }) {
            Ok(object) => Some(object),
            Err(error) => {
                let fault =
                    Diagnostic::new(Code::BadField, error.to_string().replace("field", "key"));
                self.report(json, fault.with_help("add it to this object"))
            }
        }
    }

    /// The value of a key that `owner` must have.
    pub(super) fn required<O, T>(
        &mut self,
        owner: Json<'a, O>,
        key: &str,
        value: Option<Json<'a, T>>,
    ) -> Option<Json<'a, T>> {
        if value.is_some() {
            return value;
        }
        let span = self.span(owner);
        // A misspelt key has been reported as unknown, with this one as the suggestion.
        let suggestion = format!("did you mean `{key}`?");
        let within = |d: &&Diagnostic| d.span().is_some_and(|at| span.to(at) == span);
        let mut faults = self.diagnostics.iter().rev().take_while(within);
        if faults.any(|fault| fault.help() == Some(&suggestion)) {
            return None;
        }
        let fault = Diagnostic::new(Code::BadField, format!("missing key `{key}`"));
        self.report(owner, fault.with_help("add it to this object"))
    }
}

struct RawEntries<'a>(Vec<(&'a RawValue, &'a RawValue)>);

impl<'de> Deserialize<'de> for RawEntries<'de> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_map(RawEntries(Vec::new()))
    }
}

impl<'de> Visitor<'de> for RawEntries<'de> {
    type Value = Self;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("an object")
    }

    fn visit_map<A: MapAccess<'de>>(mut self, mut map: A) -> Result<Self, A::Error> {
        while let Some(entry) = map.next_entry()? {
            self.0.push(entry);
        }
        Ok(self)
    }
}

/// Hands a struct the entries whose keys it names.
struct Object<'r, 'a> {
    reader: &'r mut Reader<'a>,
    entries: Vec<(&'a RawValue, &'a RawValue)>,
}

impl<'a> Deserializer<'a> for Object<'_, 'a> {
    type Error = FieldError;

    fn deserialize_any<V: Visitor<'a>>(self, visitor: V) -> Result<V::Value, FieldError> {
        self.deserialize_struct("", &[], visitor)
    }

    fn deserialize_struct<V: Visitor<'a>>(
        self,
        _: &'static str,
        fields: &'static [&'static str],
        visitor: V,
    ) -> Result<V::Value, FieldError> {
        let mut seen = 0_u32;
        let known = self.entries.into_iter().filter_map(|(key, value)| {
            let key = Json::new(key.get());
            let name = self.reader.string(key)?;
            let Some(index) = fields.iter().position(|field| *field == name) else {
                if self.reader.is_full() {
                    return None;
                }
                let fault = Diagnostic::new(Code::BadField, format!("unknown key `{name}`"));
                let help = did_you_mean(&name, fields.iter().copied());
                return self.reader.report(key, fault.with_optional_help(help));
            };
            if seen & 1 << index != 0 {
                self.reader.repeated(key, &name);
                return None;
            }
            seen |= 1 << index;
            Some((fields[index], Unread(value.get())))
        });
        visitor.visit_map(MapDeserializer::new(known))
    }

    forward_to_deserialize_any! {
        <W: Visitor<'a>>
        bool i8 i16 i32 i64 u8 u16 u32 u64 f32 f64 char str string bytes byte_buf option unit
        unit_struct newtype_struct seq tuple tuple_struct map enum identifier ignored_any
    }
}

/// Hands a field its JSON text. An optional field that is `null` is absent.
struct Unread<'a>(&'a str);

impl<'a> Deserializer<'a> for Unread<'a> {
    type Error = FieldError;

    fn deserialize_any<V: Visitor<'a>>(self, visitor: V) -> Result<V::Value, FieldError> {
        visitor.visit_borrowed_str(self.0)
    }

    fn deserialize_option<V: Visitor<'a>>(self, visitor: V) -> Result<V::Value, FieldError> {
        match self.0 {
            "null" => visitor.visit_none(),
            _ => visitor.visit_some(self),
        }
    }

    forward_to_deserialize_any! {
        <W: Visitor<'a>>
        bool i8 i16 i32 i64 u8 u16 u32 u64 f32 f64 char str string bytes byte_buf unit struct
        unit_struct newtype_struct seq tuple tuple_struct map enum identifier ignored_any
    }
}

impl<'a> IntoDeserializer<'a> for Unread<'a> {
    type Deserializer = Self;

    fn into_deserializer(self) -> Self {
        self
    }
}

/// The text as valid JSON with the same offsets, or why it is not JSON.
pub(super) fn validate(text: &str) -> Result<Cow<'_, str>, Diagnostic> {
    let check = |text: &str| serde_json::from_str::<serde::de::IgnoredAny>(text).map(|_| ());
    if check(text).is_ok() {
        return Ok(Cow::Borrowed(text));
    }
    let blanked = with_plain_spaces(text);
    match check(&blanked) {
        Ok(()) => Ok(Cow::Owned(blanked)),
        Err(error) => Err(syntax_fault(text, &error)),
    }
}

/// Turns each no-break or other unusual space between tokens into as many spaces as it has bytes.
fn with_plain_spaces(text: &str) -> String {
    let (mut inside, mut escaped) = (false, false);
    let mut plain = String::with_capacity(text.len());
    for c in text.chars() {
        inside ^= c == '"' && !escaped;
        escaped = inside && c == '\\' && !escaped;
        if !inside && !c.is_ascii() && (c.is_whitespace() || matches!(c, '\u{FEFF}' | '\u{200B}')) {
            plain.extend(std::iter::repeat_n(' ', c.len_utf8()));
        } else {
            plain.push(c);
        }
    }
    plain
}

fn syntax_fault(text: &str, error: &serde_json::Error) -> Diagnostic {
    let lines = text
        .split_inclusive('\n')
        .take(error.line().saturating_sub(1));
    let reported = (lines.map(str::len).sum::<usize>() + error.column()).saturating_sub(1);
    let mut at = (0..=reported)
        .rev()
        .find(|at| text.is_char_boundary(*at))
        .unwrap_or(0);
    let (before, rest) = text.split_at(at);
    let message = error.to_string();
    let cause = message.split(" at line ").next().unwrap_or_default();
    let (cause, help) = if text.trim().is_empty() {
        (
            "the file is empty",
            "`uelc init` writes a first model from a database",
        )
    } else if error.is_eof() {
        (
            "the file ends too soon",
            "close every string, array and object",
        )
    } else if rest.starts_with(['/', '#']) {
        (
            "JSON has no comments",
            "remove the comment, or move it to a \"description\"",
        )
    } else if rest.starts_with([']', '}']) && before.trim_end().ends_with(',') {
        at = before.trim_end().len() - 1;
        ("JSON allows no trailing comma", "remove this comma")
    } else if rest.starts_with(['\'', '“', '”', '‘', '’']) {
        ("JSON takes straight double quotes", "write `\"`")
    } else if cause.contains("control character") {
        (
            "a string holds a line break or tab",
            "write \\n or \\t, or an array of lines",
        )
    } else if cause.contains("escape") {
        (cause, "write \\\\ for a backslash")
    } else {
        (
            cause,
            "look for a missing comma or bracket, or a quote in a string that needs \\\"",
        )
    };
    let length = text[at..].chars().next().map_or(0, char::len_utf8);
    Diagnostic::new(
        Code::BadJson,
        format!("the model is not valid JSON: {cause}"),
    )
    .at(Span::new(at, at + length))
    .with_help(help)
}
