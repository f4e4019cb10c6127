//! The rows that the evaluator reads.

use rustc_hash::FxHashMap;

use crate::builtins::Facts;
use crate::check::{Definitions, Statistic};
use crate::diagnostic::{Code, Diagnostic, closest};
use crate::model::{AttributeId, Member, Schema, Storage, Stored};
use crate::value::{Json, Type, Value};

pub(crate) type RecordId = usize;

const ROW_FORM: &str = r#"write each row as in {"price": 2.5}"#;

/// Rows of any entities, and which are related to which.
#[derive(Default)]
pub(crate) struct Records {
    records: Vec<Record>,
    /// By entity, the rows that its declared aggregates range over.
    tables: Vec<Vec<RecordId>>,
    /// By the name of a declared aggregate, the rows that a user gave it.
    given: FxHashMap<String, Vec<RecordId>>,
}

struct Record {
    entity: usize,
    /// By attribute. A derived attribute that has a value here is not computed.
    values: Vec<Option<Value>>,
    /// By relationship.
    related: Vec<Vec<RecordId>>,
}

impl Records {
    pub(crate) fn add(&mut self, entity: usize) -> RecordId {
        self.records.push(Record {
            entity,
            values: Vec::new(),
            related: Vec::new(),
        });
        self.records.len() - 1
    }

    /// Each row with its entity.
    pub(crate) fn all(&self) -> impl Iterator<Item = (RecordId, usize)> {
        self.records.iter().map(|record| record.entity).enumerate()
    }

    pub(crate) fn value(&self, record: RecordId, attribute: usize) -> Option<&Value> {
        self.records[record].values.get(attribute)?.as_ref()
    }

    pub(crate) fn related(&self, record: RecordId, relationship: usize) -> &[RecordId] {
        self.records[record]
            .related
            .get(relationship)
            .map_or(&[], Vec::as_slice)
    }

    pub(crate) fn rows_of(&self, statistic: &Statistic) -> &[RecordId] {
        self.given
            .get(&statistic.name)
            .or(self.tables.get(statistic.entity))
            .map_or(&[], Vec::as_slice)
    }

    /// The rows that a window ranges over: those of a row's table, or else all that its entity has been given.
    pub(crate) fn peers(&self, record: RecordId) -> Vec<RecordId> {
        let entity = self.records[record].entity;
        match self.table(entity) {
            [] => (self
                .all()
                .filter(|(_, of)| *of == entity)
                .map(|(record, _)| record))
            .collect(),
            table => table.to_vec(),
        }
    }

    /// What tells a row from the others of its entity: its key, if it has been given that. A user may
    /// write one row in several places.
    pub(crate) fn identity(&self, schema: &Schema, record: RecordId) -> Result<String, RecordId> {
        let key = schema.entities[self.records[record].entity].identity();
        key.and_then(|key| self.key(record, key)).ok_or(record)
    }

    pub(crate) fn table(&self, entity: usize) -> &[RecordId] {
        self.tables.get(entity).map_or(&[], Vec::as_slice)
    }

    /// Relates the rows of the tables, where the values of a relationship's pairs are equal.
    pub(crate) fn relate_tables(&mut self, schema: &Schema) {
        for (from, entity) in schema.entities.iter().enumerate() {
            for (index, relationship) in entity.relationships.iter().enumerate() {
                let (own, far): (Vec<_>, Vec<_>) = relationship.on.iter().copied().unzip();
                let by_key = self.by_key(self.table(relationship.target), &far);
                for record in self.table(from).to_vec() {
                    let found = self.key(record, &own).and_then(|key| by_key.get(&key));
                    (found.into_iter().flatten())
                        .for_each(|other| self.relate(record, index, *other));
                }
            }
        }
    }

    /// Leaves an entity's table only these rows, which are in order, and relates no row to its others.
    pub(crate) fn keep_only(&mut self, schema: &Schema, entity: usize, kept: Vec<RecordId>) {
        for record in &mut self.records {
            let all = schema.entities[record.entity]
                .relationships
                .iter()
                .zip(&mut record.related);
            for (_, related) in all.filter(|(own, _)| own.target == entity) {
                related.retain(|other| kept.binary_search(other).is_ok());
            }
        }
        *grown(&mut self.tables, entity) = kept;
    }

    /// Some rows, by the `match_key` of some of their attributes.
    pub(crate) fn by_key(
        &self,
        rows: &[RecordId],
        attributes: &[usize],
    ) -> FxHashMap<String, Vec<RecordId>> {
        let mut by_key: FxHashMap<String, Vec<RecordId>> = FxHashMap::default();
        for &record in rows {
            if let Some(key) = self.key(record, attributes) {
                by_key.entry(key).or_default().push(record);
            }
        }
        by_key
    }

    pub(crate) fn key(&self, record: RecordId, attributes: &[usize]) -> Option<String> {
        match_key(attributes.iter().map(|at| self.value(record, *at)))
    }

    pub(crate) fn add_to_table(&mut self, record: RecordId) {
        grown(&mut self.tables, self.records[record].entity).push(record);
    }

    pub(crate) fn set(&mut self, record: RecordId, attribute: usize, value: Value) {
        *grown(&mut self.records[record].values, attribute) = Some(value);
    }

    pub(crate) fn relate(&mut self, record: RecordId, relationship: usize, other: RecordId) {
        grown(&mut self.records[record].related, relationship).push(other);
    }

    /// Gives a row what a user wrote for a name: a value for an attribute, an object for a to-one
    /// relationship, an array of objects for a to-many one. `a.b` is short for an object. The
    /// name of a declared aggregate takes an array of its entity's rows.
    pub(crate) fn give(
        &mut self,
        (schema, definitions): (&Schema, &Definitions),
        mut record: RecordId,
        mut name: &str,
        json: &Json,
    ) -> Result<(), Diagnostic> {
        let relationship = loop {
            let owner = self.records[record].entity;
            let entity = &schema.entities[owner];
            let (head, rest) = name.split_once('.').unwrap_or((name, ""));
            match (entity.member(name), entity.member(head)) {
                (Some(Member::Attribute(index)), _) => {
                    let value = typed(schema, definitions, AttributeId::new(owner, index), json)?;
                    self.set(record, index, value);
                    return Ok(());
                }
                (Some(Member::Relationship(index)), _) => break index,
                (Some(Member::Broken), _) => return Ok(()),
                (_, Some(Member::Relationship(index))) if !entity.relationships[index].many => {
                    (record, name) = (self.related_row(schema, record, index), rest);
                }
                _ => {
                    if let (Some(declared), Json::Array(rows)) =
                        (schema.aggregate_named(name), json)
                    {
                        return declared.definition.iter().try_for_each(|of| {
                            self.give_table(
                                (schema, definitions),
                                (&declared.name, of.entity),
                                rows,
                            )
                        });
                    }
                    let message = format!(
                        "`{}` has no attribute or relationship `{name}`",
                        entity.name
                    );
                    let help = closest(name, entity.member_names()).map_or_else(
                        || entity.known_names(|name| name.into()),
                        |own| format!("did you mean `{own}`?"),
                    );
                    return Err(Diagnostic::new(Code::UnknownName, message).with_help(help));
                }
            }
        };
        let many = schema.entities[self.records[record].entity].relationships[relationship].many;
        let rows = match json {
            Json::Null => &[],
            Json::Array(rows) if many && rows.iter().all(|row| row.fields().is_some()) => {
                rows.as_slice()
            }
            Json::Object(_) if !many => std::slice::from_ref(json),
            _ => {
                let shape = if many {
                    "an array of objects"
                } else {
                    "an object"
                };
                let message = format!("`{name}` is a relationship, so its value is {shape}");
                return Err(Diagnostic::new(Code::BadValue, message).with_help(ROW_FORM));
            }
        };
        for fields in rows.iter().filter_map(Json::fields) {
            let other = self.related_row(schema, record, relationship);
            for (name, json) in fields {
                self.give((schema, definitions), other, name, json)?;
            }
        }
        Ok(())
    }

    fn give_table(
        &mut self,
        model: (&Schema, &Definitions),
        (aggregate, entity): (&str, usize),
        rows: &[Json],
    ) -> Result<(), Diagnostic> {
        for row in rows {
            let fields = row.fields().ok_or_else(|| {
                Diagnostic::new(Code::BadValue, format!("{row} is not a row")).with_help(ROW_FORM)
            })?;
            let record = self.add(entity);
            self.given
                .entry(aggregate.to_owned())
                .or_default()
                .push(record);
            fields
                .iter()
                .try_for_each(|(name, json)| self.give(model, record, name, json))?;
        }
        Ok(())
    }

    /// A new related row; or the one that a to-one relationship already reaches.
    fn related_row(&mut self, schema: &Schema, record: RecordId, index: usize) -> RecordId {
        let relationship = &schema.entities[self.records[record].entity].relationships[index];
        if let (false, &[known]) = (relationship.many, self.related(record, index)) {
            return known;
        }
        let other = self.add(relationship.target);
        self.relate(record, index, other);
        other
    }
}

/// Text that is the same for equal values, of any numeric types; `None` if one is null.
pub(crate) fn match_key<'v>(values: impl Iterator<Item = Option<&'v Value>>) -> Option<String> {
    let part = |value: Option<&Value>| match value? {
        Value::Null => None,
        Value::Double(number) => Some(format!("{number},")),
        Value::Decimal(number) => Some(format!("{},", number.trimmed())),
        other => Some(other.to_json() + ","),
    };
    values.map(part).collect()
}

fn grown<T: Default>(items: &mut Vec<T>, index: usize) -> &mut T {
    if items.len() <= index {
        items.resize_with(index + 1, T::default);
    }
    &mut items[index]
}

fn typed(
    schema: &Schema,
    definitions: &Definitions,
    id: AttributeId,
    json: &Json,
) -> Result<Value, Diagnostic> {
    let attribute = schema.attribute(id);
    let refuse = |cause: String, help: &str| {
        Err(
            Diagnostic::new(Code::BadValue, format!("`{}` {cause}", attribute.name))
                .with_help(help),
        )
    };
    if attribute.is_measure() {
        return refuse(
            "is a measure".to_owned(),
            "give the rows that it aggregates instead",
        );
    }
    if definitions
        .tree(id)
        .is_some_and(|tree| tree.root().constant().is_some())
    {
        return refuse("is a constant".to_owned(), "change its expression instead");
    }
    let Some(Facts { ty, nullable, .. }) = definitions.facts(schema, id) else {
        return Ok(Value::Null);
    };
    let is_document = |stored: &Stored| stored.storage.any(|own| own == Storage::Json);
    let value = match json {
        Json::Object(_) if ty == Type::STRING => Some(Value::String(json.to_string())),
        Json::Array(_) if attribute.stored().is_some_and(is_document) => {
            Some(Value::String(json.to_string()))
        }
        _ => Value::from_json(json, ty),
    };
    match value {
        Some(Value::Null) if !nullable => refuse("cannot be null".to_owned(), "give it a value"),
        Some(value) => Ok(value),
        None => refuse(format!("is {ty}, which {json} is not"), ty.json_form()),
    }
}
