//! Where each value stands in a model's JSON. Text that is half typed has an outline too.

use std::borrow::Cow;

use super::normalized;
use crate::diagnostic::Span;

#[derive(Debug)]
struct Node {
    span: Span,
    key: Option<Span>,
    parent: u32,
    /// The first node that is not within it.
    next: u32,
}

/// The values of a text, in its order, after one that holds them all.
#[derive(Debug)]
pub(crate) struct Outline(Vec<Node>);

/// One value of an outline.
#[derive(Clone, Copy)]
pub(crate) struct Item<'a> {
    nodes: &'a [Node],
    file: &'a str,
    index: usize,
}

impl Outline {
    pub(crate) fn new(text: &str) -> Self {
        let whole = Node {
            span: Span::new(0, text.len()),
            key: None,
            parent: 0,
            next: 0,
        };
        let (mut nodes, mut open, mut key, mut at) = (vec![whole], vec![0], None, 0);
        let close = |nodes: &mut Vec<Node>, index: usize, end| {
            nodes[index].span = Span::new(nodes[index].span.start(), end);
            nodes[index].next = nodes.len() as u32;
        };
        let bytes = text.as_bytes();
        while let Some(&byte) = bytes.get(at) {
            let (start, parent) = (at, open[open.len() - 1]);
            at = token_end(bytes, start);
            let span = Span::new(start, at);
            match byte {
                b'}' | b']' if parent > 0 => {
                    close(&mut nodes, parent, at);
                    open.pop();
                    key = None;
                }
                b'"' if bytes[at..].trim_ascii_start().starts_with(b":") => key = Some(span),
                b'"' | b'{' | b'[' | b'-' | b'0'..=b'9' | b'a'..=b'z' => {
                    open.extend(matches!(byte, b'{' | b'[').then_some(nodes.len()));
                    let (parent, next) = (parent as u32, nodes.len() as u32 + 1);
                    nodes.push(Node {
                        span,
                        key: key.take(),
                        parent,
                        next,
                    });
                }
                _ => {}
            }
        }
        open.into_iter()
            .for_each(|index| close(&mut nodes, index, text.len()));
        Self(nodes)
    }

    /// The outermost value of the text that it was made from.
    pub(crate) fn root<'a>(&'a self, file: &'a str) -> Item<'a> {
        Item {
            nodes: &self.0,
            file,
            index: usize::from(self.0.len() > 1),
        }
    }
}

/// A string that is not closed ends with its line.
fn token_end(bytes: &[u8], start: usize) -> usize {
    let is_word = |byte: &&u8| byte.is_ascii_alphanumeric() || matches!(byte, b'+' | b'-' | b'.');
    if bytes[start] != b'"' {
        return start + bytes[start..].iter().take_while(is_word).count().max(1);
    }
    let mut at = start + 1;
    loop {
        match bytes[at..] {
            [b'"', ..] => return at + 1,
            [] | [b'\n' | b'\r', ..] => return at,
            [b'\\', b'"' | b'\\', ..] => at += 2,
            _ => at += 1,
        }
    }
}

impl<'a> Item<'a> {
    fn node(self) -> &'a Node {
        &self.nodes[self.index]
    }

    pub(crate) fn span(self) -> Span {
        self.node().span
    }

    /// With its key, if it has one.
    pub(crate) fn whole_span(self) -> Span {
        self.node()
            .key
            .map_or(self.span(), |key| key.to(self.span()))
    }

    pub(crate) fn text(self) -> &'a str {
        &self.file[self.span().range()]
    }

    pub(crate) fn key(self) -> Option<(Cow<'a, str>, Span)> {
        let span = self.node().key?;
        Some((string(&self.file[span.range()])?, span))
    }

    pub(crate) fn has_key(self, name: &str) -> bool {
        self.key().is_some_and(|(key, _)| key == name)
    }

    pub(crate) fn parent(self) -> Self {
        Self {
            index: self.node().parent as usize,
            ..self
        }
    }

    /// An array's items, or an object's values.
    pub(crate) fn children(self) -> impl Iterator<Item = Self> + Clone {
        let within = move |index: usize| {
            (index < self.node().next as usize).then_some(Self { index, ..self })
        };
        std::iter::successors(within(self.index + 1), move |own| {
            within(own.node().next as usize)
        })
    }

    /// The value of a key, even if that is null.
    pub(crate) fn entry(self, key: &str) -> Option<Self> {
        self.children().find(|own| own.has_key(key))
    }

    /// The same, where null stands for no value.
    pub(crate) fn get(self, key: &str) -> Option<Self> {
        self.entry(key).filter(|own| own.text() != "null")
    }

    /// What the value of a key holds.
    pub(crate) fn list(self, key: &str) -> impl Iterator<Item = Self> + Clone + use<'a> {
        self.get(key).into_iter().flat_map(Self::children)
    }

    pub(crate) fn string(self) -> Option<Cow<'a, str>> {
        string(self.text())
    }

    /// The object that has this `name`, among those of a key.
    pub(crate) fn named(self, key: &str, name: &str) -> Option<Self> {
        let (name, of) = (normalized(name), |own: Self| own.get("name")?.string());
        self.list(key)
            .find(|own| of(*own).is_some_and(|own| normalized(&own) == name))
    }

    /// The innermost value at a place, or whose key is there.
    pub(crate) fn at(self, offset: usize) -> Self {
        let mut index = self
            .nodes
            .partition_point(|node| node.key.unwrap_or(node.span).start() <= offset)
            .max(1)
            - 1;
        while index > 0 && self.nodes[index].span.end() < offset {
            index = self.nodes[index].parent as usize;
        }
        Self { index, ..self }
    }

    /// The white space before it, or before its key.
    pub(crate) fn lead(self) -> &'a str {
        let before = &self.file[..self.whole_span().start()];
        &before[before.trim_ascii_end().len()..]
    }

    /// The line end that the file uses, and the indent of the line on which it starts.
    pub(crate) fn margin(self) -> String {
        let before = &self.file[..self.span().start()];
        let line = before.rsplit('\n').next().unwrap_or_default();
        let end = match self.file.find('\n') {
            Some(at) if self.file[..at].ends_with('\r') => "\r\n",
            _ => "\n",
        };
        end.to_owned() + &line[..line.len() - line.trim_ascii_start().len()]
    }
}

/// The value of a JSON string, which may lack its last quote.
fn string(text: &str) -> Option<Cow<'_, str>> {
    let body = text.strip_prefix('"')?;
    if !body.contains('\\') {
        return Some(Cow::Borrowed(body.strip_suffix('"').unwrap_or(body)));
    }
    let read = |text: &str| serde_json::from_str(text).ok();
    read(text)
        .or_else(|| read(&format!("{text}\"")))
        .map(Cow::Owned)
}
