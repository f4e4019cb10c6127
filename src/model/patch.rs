//! Changes some values of a model's JSON, in the layout of their neighbours, and no other byte.

use super::outline::Item;
use crate::diagnostic::Span;

/// Replacements that do not overlap. Two at one place go in in their order.
#[derive(Default)]
pub(crate) struct Patch(Vec<(Span, String)>);

/// A string as JSON.
pub(crate) fn quoted(text: &str) -> String {
    serde_json::Value::from(text).to_string()
}

/// The same without its quotes.
pub(crate) fn escaped(text: &str) -> String {
    let json = quoted(text);
    json[1..json.len() - 1].to_owned()
}

/// A key and the JSON of its value.
pub(crate) fn field(key: &str, value: &str) -> String {
    format!("{}: {value}", quoted(key))
}

/// An object on one line.
pub(crate) fn object(fields: &[String]) -> String {
    format!("{{ {} }}", fields.join(", "))
}

impl Patch {
    pub(crate) fn replace(&mut self, span: Span, text: String) {
        self.0.push((span, text));
    }

    /// Adds an item or a field after another.
    pub(crate) fn insert_after(&mut self, item: Item, text: &str) {
        let (end, lead) = (item.span().end(), item.lead());
        // Blank lines part what is there, and need not part this.
        let lead = if lead.contains('\n') {
            item.margin()
        } else {
            " ".to_owned()
        };
        self.replace(Span::new(end, end), format!(",{lead}{text}"));
    }

    /// Gives a key of an object that is not empty its value.
    pub(crate) fn set(&mut self, object: Item, key: &str, value: String) {
        match (object.entry(key), object.children().last()) {
            (Some(old), _) => self.replace(old.span(), value),
            (None, Some(last)) => self.insert_after(last, &field(key, &value)),
            (None, None) => self.replace(object.span(), self::object(&[field(key, &value)])),
        }
    }

    /// Takes a key from an object that has others.
    #[cfg(feature = "db")]
    pub(crate) fn remove(&mut self, object: Item, key: &str) {
        let all: Vec<_> = object.children().collect();
        let Some(place) = all.iter().position(|own| own.has_key(key)) else {
            return;
        };
        let own = all[place].whole_span();
        let span = match (place.checked_sub(1), all.get(1)) {
            (Some(before), _) => Span::new(all[before].span().end(), own.end()),
            (None, Some(next)) => Span::new(own.start(), next.whole_span().start()),
            (None, None) => own,
        };
        self.replace(span, String::new());
    }

    /// Adds items to the array of a key, which may be absent. Each may have several lines, whose
    /// indents are relative to its first.
    pub(crate) fn append(&mut self, owner: Item, key: &str, items: &[String]) {
        if items.is_empty() {
            return;
        }
        if let Some(last) = owner.list(key).last() {
            let margin = last.margin();
            return items
                .iter()
                .for_each(|item| self.insert_after(last, &item.replace('\n', &margin)));
        }
        let neighbour = owner
            .children()
            .last()
            .filter(|own| own.lead().contains('\n'));
        let Some(outer) = neighbour.map(Item::margin) else {
            let items = items.join(", ").replace('\n', &owner.margin());
            return self.set(owner, key, format!("[{items}]"));
        };
        let step = outer
            .strip_prefix(&owner.margin())
            .filter(|step| !step.is_empty());
        let inner = format!("{outer}{}", step.unwrap_or("  "));
        let items = items.join(",\n").replace('\n', &inner);
        self.set(owner, key, format!("[{inner}{items}{outer}]"));
    }

    /// Each replacement, in the order of the text.
    pub(crate) fn edits(&self) -> Vec<(Span, &str)> {
        let mut edits: Vec<_> = self.0.iter().map(|(span, text)| (*span, &**text)).collect();
        edits.sort_by_key(|(span, _)| (span.start(), span.end()));
        edits
    }

    pub(crate) fn apply(&self, old: &str) -> String {
        let (mut text, mut copied) = (String::new(), 0);
        for (span, new) in self.edits() {
            text.extend([&old[copied.min(span.start())..span.start()], new]);
            copied = copied.max(span.end());
        }
        text + &old[copied..]
    }
}
