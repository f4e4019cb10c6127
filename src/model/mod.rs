//! The entity-relationship model: its JSON form, and its validation. Derived attributes are still
//! text here, and this layer knows nothing of SQL.

mod attributes;
mod embedded;
mod encoding;
mod file;
mod hidden;
mod json;
mod links;
mod load;
mod outline;
mod parameters;
pub(crate) mod patch;
mod paths;
mod storage;

use std::borrow::Cow;
use std::sync::Arc;

use rustc_hash::FxHashMap;
use unicode_normalization::UnicodeNormalization;

pub(crate) use embedded::Embedded;
pub(crate) use encoding::{Encoding, decode};
#[cfg(feature = "schema")]
pub(crate) use file::json_schema;
pub(crate) use load::{MAX_MODEL_BYTES, load};
pub(crate) use outline::{Item, Outline};
pub(crate) use parameters::Parameter;
pub(crate) use patch::Patch;
pub(crate) use storage::{Storage, StorageChoice};

use crate::builtins::Reducer;
use crate::diagnostic::{Code, Diagnostic, Source, Span};
use crate::value::{Json, Semantics, Type};

#[derive(Debug, Clone)]
pub(crate) struct Schema {
    pub(crate) source: Arc<Source>,
    /// Each description is the place of its JSON string.
    pub(crate) description: Option<Span>,
    pub(crate) semantics: Semantics,
    /// Whether views run with their reader's rights, if the model says.
    pub(crate) reader_rights: Option<bool>,
    pub(crate) entities: Vec<Entity>,
    pub(crate) aggregates: Vec<DeclaredAggregate>,
    pub(crate) parameters: Vec<Parameter>,
    entity_names: FxHashMap<String, usize>,
}

#[derive(Debug, Clone)]
pub(crate) struct Entity {
    pub(crate) name: String,
    /// Where its name stands in the file.
    pub(crate) span: Span,
    pub(crate) is_hidden: bool,
    pub(crate) description: Option<Span>,
    pub(crate) schema: Option<String>,
    pub(crate) table: String,
    /// Whether it leaves out the rows of the tables that inherit from its own.
    pub(crate) only: bool,
    /// The attribute that stands for its `where`.
    pub(crate) filter: Option<usize>,
    pub(crate) view_schema: Option<String>,
    pub(crate) view: String,
    /// The attributes of `key`, then those of each `unique`.
    pub(crate) keys: Vec<Vec<usize>>,
    /// Whether the first of `keys` is the `key`, which holds no nulls.
    pub(crate) has_key: bool,
    /// Its own, then its measures, its `where`, and the `value` and `where` of the declared aggregates over it.
    /// All but the stored ones are checked as derived attributes are.
    pub(crate) attributes: Vec<Attribute>,
    own_attributes: usize,
    pub(crate) relationships: Vec<Relationship>,
    members: FxHashMap<String, Member>,
}

/// What a name means within an entity.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Member {
    Attribute(usize),
    Relationship(usize),
    /// Its fault has been reported, so what uses it fails without a second error.
    Broken,
}

#[derive(Debug, Clone)]
pub(crate) struct Attribute {
    pub(crate) name: String,
    pub(crate) span: Span,
    pub(crate) is_hidden: bool,
    pub(crate) description: Option<Span>,
    pub(crate) kind: AttributeKind,
}

#[derive(Debug, Clone)]
pub(crate) enum AttributeKind {
    Stored(Stored),
    Derived(Derived),
}

#[derive(Debug, Clone)]
pub(crate) struct Stored {
    pub(crate) column: String,
    pub(crate) ty: Type,
    pub(crate) nullable: bool,
    pub(crate) storage: StorageChoice,
    pub(crate) blank_is_null: bool,
}

#[derive(Debug, Clone)]
pub(crate) struct Derived {
    pub(crate) expression: Embedded,
    pub(crate) is_measure: bool,
    pub(crate) declared: Option<(Type, Span)>,
    /// Where it says `"nullable": false`, if it does.
    pub(crate) never_null: Option<Span>,
    pub(crate) allow: Vec<Code>,
    pub(crate) tests: Vec<Test>,
}

/// An example of a derived attribute or a measure. Its values get their types when it runs.
#[derive(Debug, Clone)]
pub(crate) struct Test {
    /// One row, or any number for a measure.
    pub(crate) given: Vec<Vec<(String, Json, Span)>>,
    pub(crate) expect: (Json, Span),
}

#[derive(Debug, Clone)]
pub(crate) struct Relationship {
    pub(crate) name: String,
    /// It is, too, if its target is.
    pub(crate) is_hidden: bool,
    pub(crate) description: Option<Span>,
    pub(crate) target: usize,
    pub(crate) many: bool,
    /// Whether every row has a related one.
    pub(crate) required: bool,
    /// Pairs of stored attributes: this entity's, and the target's.
    pub(crate) on: Vec<(usize, usize)>,
}

/// What `aggregate(name[...], ...)` names.
#[derive(Debug, Clone)]
pub(crate) struct DeclaredAggregate {
    pub(crate) name: String,
    pub(crate) is_hidden: bool,
    pub(crate) description: Option<Span>,
    /// `None` if it has a fault, which has been reported.
    pub(crate) definition: Option<AggregateDefinition>,
}

#[derive(Debug, Clone)]
pub(crate) struct AggregateDefinition {
    pub(crate) entity: usize,
    pub(crate) reducer: Reducer,
    /// Each of these is an attribute of that entity, and the place that names it.
    pub(crate) value: Option<(usize, Span)>,
    pub(crate) filter: Option<(usize, Span)>,
    pub(crate) time: Option<(usize, Span)>,
    pub(crate) group_by: Vec<(usize, Span)>,
}

/// One attribute of the model, or another form of a derived one's value.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) struct AttributeId {
    entity: u32,
    index: u32,
    pub(crate) part: Part,
}

/// The forms of a derived Double that keep it exact where another expression uses it.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) enum Part {
    /// The attribute itself.
    Whole,
    /// One that is built from literals, as a Decimal.
    Exact,
    /// That of a quotient.
    Numerator,
    Denominator,
}

impl AttributeId {
    pub(crate) fn new(entity: usize, index: usize) -> Self {
        Self {
            entity: entity as u32,
            index: index as u32,
            part: Part::Whole,
        }
    }

    pub(crate) fn with_part(self, part: Part) -> Self {
        Self { part, ..self }
    }

    pub(crate) fn entity(self) -> usize {
        self.entity as usize
    }

    pub(crate) fn index(self) -> usize {
        self.index as usize
    }
}

impl Schema {
    pub(crate) fn entity_named(&self, name: &str) -> Option<usize> {
        self.entity_names.get(&*normalized(name)).copied()
    }

    pub(crate) fn attribute(&self, id: AttributeId) -> &Attribute {
        &self.entities[id.entity()].attributes[id.index()]
    }

    pub(crate) fn derived_attributes(&self) -> impl Iterator<Item = (AttributeId, &Derived)> {
        self.entities.iter().enumerate().flat_map(|(entity, of)| {
            let attributes = of.attributes.iter().enumerate();
            attributes.filter_map(move |(index, attribute)| {
                Some((AttributeId::new(entity, index), attribute.derived()?))
            })
        })
    }

    pub(crate) fn aggregate_named(&self, name: &str) -> Option<&DeclaredAggregate> {
        let name = normalized(name);
        self.aggregates
            .iter()
            .find(|aggregate| aggregate.name == name)
    }

    pub(crate) fn description(&self, place: Option<Span>) -> Option<String> {
        serde_json::from_str(&self.source.text()[place?.range()]).ok()
    }

    /// Points a diagnostic about a derived attribute's expression into the model file, unless the
    /// attribute allows it.
    pub(crate) fn place(&self, derived: &Derived, diagnostic: Diagnostic) -> Option<Diagnostic> {
        let is_allowed = derived.allow.contains(&diagnostic.kind());
        (!is_allowed).then(|| derived.expression.place(diagnostic, &self.source))
    }
}

impl AggregateDefinition {
    /// Every attribute that it reads.
    pub(crate) fn attributes(&self) -> impl Iterator<Item = AttributeId> {
        let all = self
            .value
            .iter()
            .chain(&self.filter)
            .chain(&self.time)
            .chain(&self.group_by);
        all.map(|(index, _)| AttributeId::new(self.entity, *index))
    }
}

impl Entity {
    pub(crate) fn member(&self, name: &str) -> Option<Member> {
        self.members.get(&*normalized(name)).copied()
    }

    /// The attributes that the model lists for it.
    pub(crate) fn listed_attributes(&self) -> &[Attribute] {
        &self.attributes[..self.own_attributes]
    }

    pub(crate) fn measures(&self) -> impl Iterator<Item = (usize, &Attribute)> + Clone {
        let rest = self.attributes.iter().enumerate().skip(self.own_attributes);
        rest.take_while(|(_, attribute)| attribute.is_measure())
    }

    /// A key that tells every row from every other, because it holds no nulls.
    pub(crate) fn identity(&self) -> Option<&[usize]> {
        let is_filled = |index: &usize| {
            self.attributes[*index]
                .stored()
                .is_some_and(|s| !s.nullable)
        };
        let key = self
            .keys
            .iter()
            .find(|key| self.has_key || key.iter().all(is_filled));
        key.map(Vec::as_slice)
    }

    pub(crate) fn stored_attributes(&self) -> impl Iterator<Item = (usize, &Stored)> {
        let attributes = self.attributes.iter().enumerate();
        attributes.filter_map(|(index, attribute)| Some((index, attribute.stored()?)))
    }
}

impl Attribute {
    pub(crate) fn is_measure(&self) -> bool {
        self.derived().is_some_and(|derived| derived.is_measure)
    }

    pub(crate) fn stored(&self) -> Option<&Stored> {
        match &self.kind {
            AttributeKind::Stored(stored) => Some(stored),
            AttributeKind::Derived(_) => None,
        }
    }

    pub(crate) fn derived(&self) -> Option<&Derived> {
        match &self.kind {
            AttributeKind::Derived(derived) => Some(derived),
            AttributeKind::Stored(_) => None,
        }
    }
}

/// The form in which names are compared: composed, and with plain spaces for no-break ones.
pub(crate) fn normalized(name: &str) -> Cow<'_, str> {
    if name.is_ascii() {
        return Cow::Borrowed(name);
    }
    let plain = |c| {
        if matches!(c, '\u{A0}' | '\u{202F}') {
            ' '
        } else {
            c
        }
    };
    Cow::Owned(name.nfc().map(plain).collect())
}
