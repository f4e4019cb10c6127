//! Brings a model's file up to date with a database. It removes nothing, and renames nothing.

use rustc_hash::FxHashSet;

use super::catalog::Table;
use super::drift::listed;
use super::refit::refit;
use super::scaffold::unused;
use super::{Catalog, secrets};
use crate::diagnostic::{self, Code, Diagnostic};
use crate::model::patch::{field, object, quoted};
use crate::model::{
    Attribute, Entity, Item, Outline, Patch, Relationship, Schema, StorageChoice, Stored,
    normalized,
};
use crate::sql::Dialect;

/// The model that `init` would write, and what has been done to another one so far.
pub(crate) struct Update<'a> {
    fresh: &'a Schema,
    tables: &'a [Table],
    dialect: Dialect,
    /// A sentence for each change.
    pub(crate) changes: Vec<String>,
    pub(crate) warnings: Vec<Diagnostic>,
}

fn identity(name: &str) -> String {
    normalized(name).to_lowercase()
}

fn member_names(entity: &Entity) -> FxHashSet<String> {
    let attributes = entity.attributes.iter().map(|own| &own.name);
    attributes
        .chain(entity.relationships.iter().map(|own| &own.name))
        .map(|name| identity(name))
        .collect()
}

/// The stored attribute that reads the same column as one of another entity.
fn twin(entity: &Entity, other: &Attribute) -> Option<usize> {
    let column = &other.stored()?.column;
    let all = entity
        .stored_attributes()
        .filter(|(_, own)| own.column.eq_ignore_ascii_case(column));
    all.min_by_key(|(_, own)| own.column != *column)
        .map(|(index, _)| index)
}

fn storage_json(choice: &StorageChoice) -> Option<String> {
    match choice {
        StorageChoice::Unknown => None,
        StorageChoice::Everywhere(own) => Some(quoted(own.word())),
        StorageChoice::ByDialect(all) => Some(object(
            &all.iter()
                .map(|(dialect, own)| field(dialect, &quoted(own.word())))
                .collect::<Vec<_>>(),
        )),
    }
}

/// The fields of an object under another name. `place` is the key that defaults to its name.
fn renamed(item: Item, name: &str, (key, place): (&str, &str)) -> Vec<String> {
    let others = item
        .children()
        .filter(|own| !own.has_key("name") && !own.has_key(key));
    let mut fields = vec![field("name", &quoted(name))];
    fields.extend((normalized(name) != place).then(|| field(key, &quoted(place))));
    fields.extend(others.filter_map(|own| {
        Some(field(
            &own.key()?.0,
            &own.text().replace(&own.margin(), "\n"),
        ))
    }));
    fields
}

impl<'a> Update<'a> {
    pub(crate) fn new(fresh: &'a Schema, catalog: &'a Catalog, dialect: Dialect) -> Self {
        Self {
            fresh,
            tables: &catalog.0,
            dialect,
            changes: Vec::new(),
            warnings: Vec::new(),
        }
    }

    /// The entities of a model that read the same rows as one of `init`'s, with their places.
    fn readers<'s>(&self, model: &'s Schema, fresh: &Entity) -> Vec<(usize, &'s Entity)> {
        let table = |entity| listed(self.tables, entity).map(std::ptr::from_ref);
        let is_same =
            |own: &Entity| own.table.eq_ignore_ascii_case(&fresh.table) && own.only == fresh.only;
        (model.entities.iter().enumerate())
            .filter(|(_, own)| is_same(own) && table(own) == table(fresh))
            .collect()
    }

    /// The text of a model with the new tables and columns, and with this engine's storage.
    pub(crate) fn columns(&mut self, model: &Schema, may_loosen: bool) -> String {
        let (text, fresh_text) = (model.source.text(), self.fresh.source.text());
        let (outline, fresh_outline) = (Outline::new(text), Outline::new(fresh_text));
        let (root, mut patch, mut added) = (outline.root(text), Patch::default(), Vec::new());
        let items: Vec<_> = root.list("entities").collect();
        let mut names = model
            .entities
            .iter()
            .map(|own| identity(&own.name))
            .collect();
        for (fresh, fresh_item) in self
            .fresh
            .entities
            .iter()
            .zip(fresh_outline.root(fresh_text).list("entities"))
        {
            let readers = self.readers(model, fresh);
            let Some(&(first, entity)) = readers.iter().min_by_key(|(_, own)| own.is_hidden) else {
                let name = unused(vec![fresh.name.clone()], &mut names, identity);
                added.push(self.new_entity(model, (fresh, fresh_item), &name));
                continue;
            };
            for (index, entity) in &readers {
                self.refit_attributes((entity, items[*index]), may_loosen, &mut patch);
            }
            let (mut taken, mut attributes) = (member_names(entity), Vec::new());
            for (own, item) in fresh
                .listed_attributes()
                .iter()
                .zip(fresh_item.list("attributes"))
            {
                if let Some(stored) = own.stored().filter(|_| {
                    readers
                        .iter()
                        .all(|(_, entity)| twin(entity, own).is_none())
                }) {
                    let name = unused(vec![own.name.clone()], &mut taken, identity);
                    self.changes
                        .push(format!("added the attribute `{}.{name}`", entity.name));
                    self.warnings
                        .extend(secrets::warning(&entity.name, &name, stored.ty));
                    attributes.push(object(&renamed(item, &name, ("column", &stored.column))));
                }
            }
            patch.append(items[first], "attributes", &attributes);
        }
        patch.append(root, "entities", &added);
        patch.apply(text)
    }

    /// Its relationships come later, once every entity has its name.
    fn new_entity(&mut self, model: &Schema, (fresh, item): (&Entity, Item), name: &str) -> String {
        self.changes.push(format!("added the entity `{name}`"));
        for (index, stored) in fresh.stored_attributes() {
            self.warnings.extend(secrets::warning(
                name,
                &fresh.attributes[index].name,
                stored.ty,
            ));
        }
        if model.entities.iter().any(|own| own.filter.is_some()) {
            let warning = Diagnostic::new(
                Code::Unmatched,
                format!(
                    "the new entity `{name}` has no `where`, so any query can read all of its rows"
                ),
            );
            self.warnings.push(
                warning.with_help("give it one as the others have, or write \"hidden\": true"),
            );
        }
        let mut fields = renamed(item, name, ("table", &fresh.table));
        fields.retain(|own| !own.starts_with(&quoted("relationships")));
        format!("{{\n  {}\n}}", fields.join(",\n").replace('\n', "\n  "))
    }

    fn refit_attributes(
        &mut self,
        (entity, item): (&Entity, Item),
        may_loosen: bool,
        patch: &mut Patch,
    ) {
        let Some(table) = listed(self.tables, entity) else {
            return;
        };
        let mut loosened = Vec::new();
        for (index, (attribute, own)) in entity
            .listed_attributes()
            .iter()
            .zip(item.list("attributes"))
            .enumerate()
        {
            let refitted = |old: &Stored| {
                refit(
                    old,
                    table.column(&old.column)?,
                    table,
                    self.dialect,
                    may_loosen,
                )
            };
            let Some((old, new)) = attribute
                .stored()
                .and_then(|old| Some((old, refitted(old)?)))
            else {
                continue;
            };
            let mut change = |key, value: Option<String>, what: String| {
                match value {
                    Some(value) => patch.set(own, key, value),
                    None => patch.remove(own, key),
                }
                self.changes
                    .push(format!("`{}.{}` {what}", entity.name, attribute.name));
            };
            if new.ty != old.ty {
                change(
                    "type",
                    Some(quoted(&new.ty.to_string())),
                    format!("is now {}", new.ty),
                );
            }
            if new.nullable != old.nullable {
                change(
                    "nullable",
                    Some(true.to_string()),
                    "may now be null".to_owned(),
                );
                loosened.push(index);
            }
            if new.blank_is_null != old.blank_is_null {
                change(
                    "blankIsNull",
                    Some(true.to_string()),
                    "now reads a blank as null".to_owned(),
                );
            }
            let [before, after] = [old, &new].map(|own| storage_json(&own.storage));
            if after != before {
                let word = new
                    .storage
                    .under(self.dialect.family())
                    .map_or("no storage".to_owned(), |own| {
                        format!("the storage `{}`", own.word())
                    });
                change("storage", after, format!("has {word} on {}", self.dialect));
            }
        }
        // An inner join would lose the rows that now have no related one.
        for (relationship, own) in entity.relationships.iter().zip(item.list("relationships")) {
            if relationship.required
                && relationship
                    .on
                    .iter()
                    .any(|(part, _)| loosened.contains(part))
            {
                patch.remove(own, "required");
                self.changes.push(format!(
                    "`{}.{}` is no longer required",
                    entity.name, relationship.name
                ));
            }
        }
    }

    /// The text of a model that has all of its columns, with the keys that it lacks.
    pub(crate) fn keys(&mut self, model: &Schema) -> String {
        let (text, mut patch) = (model.source.text(), Patch::default());
        let outline = Outline::new(text);
        let items: Vec<_> = outline.root(text).list("entities").collect();
        for fresh in &self.fresh.entities {
            for (index, entity) in self.readers(model, fresh) {
                let mut unique = Vec::new();
                for (place, key) in fresh.keys.iter().enumerate() {
                    let own: Option<Vec<_>> = key
                        .iter()
                        .map(|part| twin(entity, &fresh.attributes[*part]))
                        .collect();
                    let is_new = |own: &Vec<usize>| {
                        !entity
                            .keys
                            .iter()
                            .any(|known| known.iter().all(|part| own.contains(part)))
                    };
                    let Some(own) = own.filter(is_new) else {
                        continue;
                    };
                    let names: Vec<_> = own
                        .iter()
                        .map(|part| quoted(&entity.attributes[*part].name))
                        .collect();
                    let json = format!("[{}]", names.join(", "));
                    self.changes
                        .push(format!("`{}` has the key {json}", entity.name));
                    match place == 0 && fresh.has_key && !entity.has_key {
                        true => patch.set(items[index], "key", json),
                        false => unique.push(json),
                    }
                }
                patch.append(items[index], "unique", &unique);
            }
        }
        patch.apply(text)
    }

    /// The text of a model that has all of its keys, with the relationships that it lacks.
    pub(crate) fn relationships(&mut self, model: &Schema) -> String {
        let (text, mut patch) = (model.source.text(), Patch::default());
        let outline = Outline::new(text);
        let items: Vec<_> = outline.root(text).list("entities").collect();
        for fresh in &self.fresh.entities {
            let readers = self.readers(model, fresh);
            let Some(&(index, entity)) = readers.iter().min_by_key(|(_, own)| own.is_hidden) else {
                continue;
            };
            let (mut taken, mut added) = (member_names(entity), Vec::new());
            for own in &fresh.relationships {
                let is_known = readers.iter().any(|(_, reader)| {
                    reader
                        .relationships
                        .iter()
                        .any(|known| self.is_same(model, (reader, known), (fresh, own)))
                });
                if let Some(fields) = self.link(model, entity, (fresh, own)).filter(|_| !is_known) {
                    let name = unused(vec![own.name.clone()], &mut taken, identity);
                    self.changes
                        .push(format!("added the relationship `{}.{name}`", entity.name));
                    added.push(object(
                        &[vec![field("name", &quoted(&name))], fields].concat(),
                    ));
                }
            }
            patch.append(items[index], "relationships", &added);
        }
        patch.apply(text)
    }

    /// Warns of what a model takes for granted, and the database does not guarantee.
    pub(crate) fn promises(&mut self, model: &Schema) {
        let mut required = Vec::new();
        // A view has no constraints, so nothing is known of it.
        let is_known = |own: &&Entity| {
            listed(self.tables, own).is_some_and(|table| !table.constraints.is_empty())
        };
        for fresh in self.fresh.entities.iter().filter(is_known) {
            // A `where` may make a key of fewer columns.
            for (_, entity) in self
                .readers(model, fresh)
                .into_iter()
                .filter(|(_, own)| own.filter.is_none())
            {
                let holds = |key: &Vec<usize>, theirs: &Vec<usize>| {
                    theirs.iter().all(|part| {
                        twin(entity, &fresh.attributes[*part]).is_some_and(|own| key.contains(&own))
                    })
                };
                for key in entity
                    .keys
                    .iter()
                    .filter(|key| !fresh.keys.iter().any(|theirs| holds(key, theirs)))
                {
                    let names =
                        diagnostic::listed(key.iter().map(|part| &entity.attributes[*part].name));
                    let warning = Diagnostic::new(
                        Code::Unmatched,
                        format!(
                            "the database does not guarantee the key {names} of `{}`",
                            entity.name
                        ),
                    );
                    let help = "if it repeats, rows count twice: correct it, or have `uelc check` read the data";
                    self.warnings.push(
                        warning
                            .at(entity.span)
                            .within(&model.source)
                            .with_help(help),
                    );
                }
                let is_sure = |known: &Relationship| {
                    fresh.relationships.iter().any(|own| {
                        own.required && self.is_same(model, (entity, known), (fresh, own))
                    })
                };
                let unsure = entity
                    .relationships
                    .iter()
                    .filter(|own| own.required && !is_sure(own));
                required.extend(unsure.map(|own| format!("{}.{}", entity.name, own.name)));
            }
        }
        self.warnings.extend((!required.is_empty()).then(|| {
            let message = format!("the database does not guarantee a related row for {}", diagnostic::listed(required));
            Diagnostic::new(Code::Unmatched, message).with_help("a row that has none is lost: remove \"required\", or have `uelc check` read the data")
        }));
    }

    /// Whether two relationships match the same columns of the same tables.
    fn is_same(
        &self,
        model: &Schema,
        (entity, known): (&Entity, &Relationship),
        (fresh, own): (&Entity, &Relationship),
    ) -> bool {
        let columns = |from: &Entity, to: &Entity, on: &[(usize, usize)]| {
            let column = |of: &Entity, index: usize| {
                of.attributes[index]
                    .stored()
                    .map(|own| identity(&own.column))
            };
            on.iter()
                .map(|(near, far)| (column(from, *near), column(to, *far)))
                .collect::<FxHashSet<_>>()
        };
        let (target, fresh_target) = (
            &model.entities[known.target],
            &self.fresh.entities[own.target],
        );
        target.table.eq_ignore_ascii_case(&fresh_target.table)
            && columns(entity, target, &known.on) == columns(fresh, fresh_target, &own.on)
    }

    /// The fields of one of `init`'s relationships in a model's own names, if it can have them.
    fn link(
        &self,
        model: &Schema,
        entity: &Entity,
        (fresh, own): (&Entity, &Relationship),
    ) -> Option<Vec<String>> {
        let fresh_target = &self.fresh.entities[own.target];
        let (_, target) = self
            .readers(model, fresh_target)
            .into_iter()
            .min_by_key(|(_, own)| own.is_hidden)?;
        let pair = |(near, far): &(usize, usize)| {
            let near = &entity.attributes[twin(entity, &fresh.attributes[*near])?];
            let far = &target.attributes[twin(target, &fresh_target.attributes[*far])?];
            near.stored()?.ty.common(far.stored()?.ty)?;
            Some(field(&near.name, &quoted(&far.name)))
        };
        let mut fields = vec![
            field("entity", &quoted(&target.name)),
            field(
                "cardinality",
                &quoted(if own.many { "many" } else { "one" }),
            ),
            field(
                "on",
                &object(&own.on.iter().map(pair).collect::<Option<Vec<_>>>()?),
            ),
        ];
        fields.extend(own.required.then(|| field("required", "true")));
        Some(fields)
    }
}
