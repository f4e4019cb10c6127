//! Writes the model of a database, an attribute to a line.

use rustc_hash::FxHashSet;
use serde_json::Value as Json;

use super::catalog::{Column, ConstraintKind, Mapping, Table};
use super::relationships::add_relationships;
use crate::diagnostic::{Code, Diagnostic};
use crate::model::{Storage, normalized, patch};
use crate::sql::Dialect;
use crate::value::Type;

/// An entity in the making.
pub(super) struct Draft<'a> {
    pub(super) table: &'a Table,
    pub(super) name: String,
    /// Whether it leaves out the rows of the tables that inherit from its own.
    only: bool,
    pub(super) key: Vec<String>,
    unique: Vec<Vec<String>>,
    attributes: Vec<(&'a Column, Type, Option<Storage>)>,
    relationships: Vec<(String, Link)>,
    /// The names of its attributes and relationships, in lower case.
    taken: FxHashSet<String>,
}

pub(super) struct Link {
    pub(super) entity: String,
    pub(super) many: bool,
    pub(super) is_required: bool,
    pub(super) on: Vec<(String, String)>,
}

/// The text of the model file, and the warnings about it.
pub(super) fn model(tables: &[Table], dialect: Dialect) -> (String, Vec<Diagnostic>) {
    let mut warnings = Vec::new();
    let mut names = FxHashSet::default();
    let mut drafts = Vec::new();
    for table in tables {
        let name = unused(
            vec![table.name.clone(), table.qualified_name()],
            &mut names,
            |name| normalized(name).into_owned(),
        );
        warnings.extend(table.unmerged_rows(&name));
        drafts.push(Draft::new(table, name, false, &mut warnings));
    }
    // A foreign key reaches only a table's own rows, and only those have its keys.
    for table in tables.iter().filter(|table| table.has_heirs) {
        let mut constraints = tables.iter().flat_map(|other| &other.constraints);
        if constraints.any(|key| (&key.target.0, &key.target.1) == (&table.schema, &table.name)) {
            let name = unused(vec![format!("{}_only", table.name)], &mut names, |name| {
                normalized(name).into_owned()
            });
            drafts.push(Draft::new(table, name, true, &mut Vec::new()));
        }
    }
    drafts.retain(|draft| !draft.attributes.is_empty());
    add_relationships(&mut drafts, &mut warnings);

    let mut relations: FxHashSet<String> = tables
        .iter()
        .map(|table| table.name.to_lowercase())
        .collect();
    let entities = drafts.iter().map(|draft| {
        let view = unused(
            vec![format!("{}_view", draft.name)],
            &mut relations,
            str::to_lowercase,
        );
        draft.json(&view, dialect)
    });
    let entities = block('[', entities.collect(), 1);
    let mut fields = vec![field("version", 1)];
    fields.extend(
        (tables.iter().any(|table| table.has_reader_rights)).then(|| field("viewRights", "reader")),
    );
    fields.push(format!("\"entities\": {entities}"));
    (block('{', fields, 0) + "\n", warnings)
}

/// The first of some names whose `identity` is not taken, or else the last with a number.
pub(super) fn unused(
    mut names: Vec<String>,
    taken: &mut FxHashSet<String>,
    identity: fn(&str) -> String,
) -> String {
    let last = names.pop().unwrap_or_default();
    let numbered = (2..).map(|number| format!("{last}_{number}"));
    let mut candidates = names.into_iter().chain([last.clone()]).chain(numbered);
    candidates
        .find(|name| taken.insert(identity(name)))
        .unwrap_or_default()
}

impl<'a> Draft<'a> {
    fn new(table: &'a Table, name: String, only: bool, warnings: &mut Vec<Diagnostic>) -> Self {
        let mut draft = Self {
            table,
            name,
            only,
            key: Vec::new(),
            unique: Vec::new(),
            attributes: Vec::new(),
            relationships: Vec::new(),
            taken: FxHashSet::default(),
        };
        let mut names = FxHashSet::default();
        for column in &table.columns {
            let cause = match column.mapping {
                _ if column.name.is_empty() || !names.insert(normalized(&column.name)) => {
                    "its name is empty or ambiguous".to_owned()
                }
                Mapping::Known(ty, storage) => {
                    draft.taken.insert(normalized(&column.name).to_lowercase());
                    draft.attributes.push((column, ty, storage));
                    warnings.extend(super::secrets::warning(&draft.name, &column.name, ty));
                    warnings.extend(column.note.iter().map(|note| {
                        let message = format!("`{}.{}` {note}", draft.name, column.name);
                        Diagnostic::new(Code::FromData, message).with_help(
                            "if that is not right for every row, give it another type in a model",
                        )
                    }));
                    continue;
                }
                _ => format!(
                    "UEL has no type for {}",
                    Some(&*column.declared)
                        .filter(|ty| !ty.is_empty())
                        .unwrap_or("its values")
                ),
            };
            let message = format!("`{}.{}` is left out: {cause}", draft.name, column.name);
            let help = match column.mapping {
                Mapping::Bytes => {
                    r#"to read it in hexadecimal, add it with "type": "String", "storage": "hex""#
                }
                Mapping::Known(..) => r#"add it under another "name", with its "column""#,
                _ => r#"to read it as text, add it with "type": "String", "storage": "cast""#,
            };
            warnings.push(Diagnostic::new(Code::LeftOut, message).with_help(help));
        }
        if !draft.has_keys() {
            let message = format!(
                "`{}` has no key, since it also holds the rows of the tables that inherit from it",
                draft.name
            );
            let help = r#"an entity with "only": true has just the table's own rows, and its keys"#;
            warnings.push(Diagnostic::new(Code::LeftOut, message).with_help(help));
            return draft;
        }
        for kind in [ConstraintKind::Primary, ConstraintKind::Unique] {
            for constraint in table
                .constraints
                .iter()
                .filter(|constraint| constraint.kind == kind)
            {
                let part = |name: &String| {
                    draft
                        .attribute(name)
                        .filter(|(_, ty)| !ty.is_list())
                        .map(|(name, _)| name)
                };
                match constraint
                    .columns
                    .iter()
                    .map(part)
                    .collect::<Option<Vec<_>>>()
                {
                    Some(key)
                        if kind == ConstraintKind::Primary
                            && !table.columns.iter().any(|column| column.holds_null_key) =>
                    {
                        draft.key = key
                    }
                    Some(key) if !draft.is_key(key.iter()) => draft.unique.push(key),
                    _ => {}
                }
            }
        }
        draft
    }

    /// Whether its table's constraints hold for all of its rows.
    pub(super) fn has_keys(&self) -> bool {
        self.only || !self.table.has_heirs
    }

    /// The name and type of the attribute for a column, unless that is left out.
    pub(super) fn attribute(&self, column: &str) -> Option<(String, Type)> {
        let index = self.position(&self.table.column(column)?.name)?;
        Some((
            self.attributes[index].0.name.clone(),
            self.attributes[index].1,
        ))
    }

    pub(super) fn position(&self, attribute: &str) -> Option<usize> {
        self.attributes
            .iter()
            .position(|(column, ..)| column.name == attribute)
    }

    /// Whether these attributes hold a whole key.
    pub(super) fn is_key<'n>(&self, attributes: impl Iterator<Item = &'n String> + Clone) -> bool {
        let mut keys = self
            .unique
            .iter()
            .chain([&self.key])
            .filter(|key| !key.is_empty());
        keys.any(|key| {
            key.iter()
                .all(|part| attributes.clone().any(|name| name == part))
        })
    }

    /// Adds a relationship, under the first of these names that is free.
    pub(super) fn relate(&mut self, names: Vec<String>, link: Link) {
        let name = unused(names, &mut self.taken, |name| {
            normalized(name).to_lowercase()
        });
        self.relationships.push((name, link));
    }

    fn json(&self, view: &str, dialect: Dialect) -> String {
        let mut fields = vec![field("name", &*self.name)];
        fields
            .extend((!self.table.schema.is_empty()).then(|| field("schema", &*self.table.schema)));
        fields.extend(
            (normalized(&self.name) != self.table.name).then(|| field("table", &*self.table.name)),
        );
        fields.extend(self.only.then(|| field("only", true)));
        fields.extend((!view.ends_with("_view")).then(|| field("view", view)));
        let names = |names: &Vec<String>| {
            line(
                '[',
                names
                    .iter()
                    .map(|name| Json::from(&**name).to_string())
                    .collect(),
            )
        };
        fields.extend((!self.key.is_empty()).then(|| format!("\"key\": {}", names(&self.key))));
        let unique = line('[', self.unique.iter().map(names).collect());
        fields.extend((!self.unique.is_empty()).then(|| format!("\"unique\": {unique}")));

        let attribute = |(column, ty, storage): &(&Column, Type, Option<Storage>)| {
            let mut fields = vec![field("name", &*column.name)];
            fields.extend(
                (normalized(&column.name) != column.name).then(|| field("column", &*column.name)),
            );
            fields.push(field("type", ty.to_string()));
            let is_never_null = !column.nullable && !column.blank_is_null && self.has_keys();
            fields.extend(is_never_null.then(|| field("nullable", false)));
            fields.extend(column.blank_is_null.then(|| field("blankIsNull", true)));
            fields.extend(storage.map(|storage| match storage {
                // The same table on another engine would have another collation, and tidier moments.
                Storage::Binary | Storage::Padded | Storage::Mixed => format!(
                    "\"storage\": {}",
                    line('{', vec![field(dialect.name(), storage.word())])
                ),
                _ => field("storage", storage.word()),
            }));
            line('{', fields)
        };
        fields.push(format!(
            "\"attributes\": {}",
            block('[', self.attributes.iter().map(attribute).collect(), 3)
        ));
        let relationship = |(name, link): &(String, Link)| {
            let on = line(
                '{',
                link.on
                    .iter()
                    .map(|(own, far)| field(own, &**far))
                    .collect(),
            );
            let cardinality = field("cardinality", if link.many { "many" } else { "one" });
            let mut fields = vec![
                field("name", &**name),
                field("entity", &*link.entity),
                cardinality,
            ];
            fields.push(format!("\"on\": {on}"));
            fields.extend(link.is_required.then(|| field("required", true)));
            line('{', fields)
        };
        let relationships = block(
            '[',
            self.relationships.iter().map(relationship).collect(),
            3,
        );
        fields.extend(
            (!self.relationships.is_empty()).then(|| format!("\"relationships\": {relationships}")),
        );
        block('{', fields, 2)
    }
}

fn field(key: &str, value: impl Into<Json>) -> String {
    patch::field(key, &value.into().to_string())
}

/// An array or an object on one line.
fn line(opener: char, items: Vec<String>) -> String {
    match opener {
        '[' => format!("[{}]", items.join(", ")),
        _ => patch::object(&items),
    }
}

/// An array or an object with an item to a line, `depth` levels in.
fn block(opener: char, items: Vec<String>, depth: usize) -> String {
    let (indent, closer) = ("  ".repeat(depth), if opener == '[' { ']' } else { '}' });
    let lines: Vec<String> = items
        .iter()
        .map(|item| format!("\n{indent}  {item}"))
        .collect();
    format!("{opener}{}\n{indent}{closer}", lines.join(","))
}
