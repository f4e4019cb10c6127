//! Resolves names and paths.

use super::tree::Operands;
use super::{Checked, Checker, Failed, Kind, Node, Path, Scope, Slot};
use crate::builtins::{self, Op};
use crate::diagnostic::{Code, Diagnostic, Span, closest};
use crate::model::{AttributeId, Entity, Member, Part};
use crate::syntax::{Name, print_name};
use crate::value::Value;

/// A longer constant stays in its derived attribute, instead of being copied to each use.
const LONGEST_COPIED: usize = 256;

/// A use of a path that passes a to-many relationship, or ends in any.
pub(super) struct OpenPath {
    /// As far as its last to-many relationship, or the whole of a path with no attribute.
    pub(super) rows: Path,
    pub(super) is_to_many: bool,
    pub(super) span: Span,
}

/// Where the names of a path lead.
pub(super) struct Walk {
    pub(super) path: Path,
    /// The length of the path as far as its last to-many relationship.
    pub(super) to_many: usize,
    /// The entity reached.
    pub(super) entity: usize,
    /// The attribute reached, or `None` if the path ends in a relationship.
    pub(super) attribute: Option<usize>,
}

/// Where a walk stopped: the position of the name, the entity reached, and what the name is there.
pub(super) struct Stop(usize, usize, Option<Member>);

pub(super) fn walk(scope: &Scope, entity: usize, names: &[Name]) -> Result<Walk, Stop> {
    let mut walk = Walk {
        path: Path::new(),
        to_many: 0,
        entity,
        attribute: None,
    };
    for (position, name) in names.iter().enumerate() {
        let entity = &scope.schema.entities[walk.entity];
        match scope.member(walk.entity, &name.text) {
            Some(Member::Attribute(index)) if position + 1 == names.len() => {
                walk.attribute = Some(index)
            }
            Some(Member::Relationship(index)) => {
                let relationship = &entity.relationships[index];
                walk.path.push(index as u32);
                walk.entity = relationship.target;
                if relationship.many {
                    walk.to_many = walk.path.len();
                }
            }
            other => return Err(Stop(position, walk.entity, other)),
        }
    }
    Ok(walk)
}

impl Checker<'_, '_> {
    pub(super) fn path(&mut self, names: &[Name], span: Span) -> Checked<Slot> {
        let schema = self.scope.schema;
        if let Some(column) = self.column_named(names) {
            return self.named_column(column, span).map(Slot::Node);
        }
        let Some(entity) = self.scope.entity else {
            return self.fail(unknown_name(None, names, 0, span));
        };
        let walk = match walk(&self.scope, entity, names) {
            Ok(walk) => walk,
            Err(Stop(_, _, Some(Member::Broken))) => return Err(Failed),
            Err(Stop(position, entity, None)) => {
                return self.fail(unknown_name(
                    Some(&schema.entities[entity]),
                    names,
                    position,
                    span,
                ));
            }
            Err(Stop(position, ..)) => {
                let message = format!(
                    "`{}` is an attribute, not a relationship",
                    names[position].text
                );
                let help = "only a relationship is followed by `.`; functions are called as in `string.length(s)`";
                return self.fail(
                    Diagnostic::new(Code::BadPath, message)
                        .at(span)
                        .with_help(help),
                );
            }
        };
        let id = (walk.attribute).map(|index| AttributeId::new(walk.entity, index));
        self.declared_nature = id.map(|id| self.scope.definitions.nature(id));
        if let Some(id) = id.filter(|id| schema.attribute(*id).is_measure()) {
            return self.measure(&walk, id, span).map(Slot::Node);
        }
        if walk.to_many > 0 || walk.attribute.is_none() {
            let length = walk.attribute.map_or(walk.path.len(), |_| walk.to_many);
            self.open_paths.push(OpenPath {
                rows: Path::from_slice(&walk.path[..length]),
                is_to_many: walk.to_many > 0,
                span,
            });
        }
        id.map_or(Ok(Slot::Rows), |id| {
            self.attribute(walk, id, span).map(Slot::Node)
        })
    }

    pub(super) fn parameter(&mut self, name: &str, span: Span) -> Checked {
        let all = || self.scope.parameters();
        let Some((index, parameter)) = (0..).zip(all()).find(|(_, own)| own.name == name) else {
            let help = match closest(name, all().map(|own| &*own.name)) {
                Some(similar) => format!("did you mean `@{similar}`?"),
                None => "declare it under the model's \"parameters\", or with its type".to_owned(),
            };
            let error = Diagnostic::new(Code::UnknownName, format!("unknown parameter `@{name}`"));
            return self.fail(error.at(span).with_help(help).about("declaration"));
        };
        let (op, ty) = (
            Op::Parameter {
                index,
                is_zone: false,
            },
            parameter.ty.ok_or(Failed)?,
        );
        Ok(self.apply(op, Operands::new(), ty, span))
    }

    /// Another form of the derived attribute, measure or column that a checked path names.
    pub(super) fn attribute_part(&mut self, names: &[Name], part: Part, span: Span) -> Checked {
        if let Some(column) = self.column_named(names) {
            return self.column_part(column, part, span);
        }
        let walk =
            walk(&self.scope, self.scope.entity.ok_or(Failed)?, names).map_err(|_| Failed)?;
        let id = AttributeId::new(walk.entity, walk.attribute.ok_or(Failed)?);
        match self.scope.schema.attribute(id).is_measure() {
            true => self.measure_part(&walk, id.with_part(part), span),
            false => self.attribute(walk, id.with_part(part), span),
        }
    }

    fn attribute(&mut self, walk: Walk, id: AttributeId, span: Span) -> Checked {
        let definitions = self.scope.definitions;
        let mut facts = definitions.facts(self.scope.schema, id).ok_or(Failed)?;
        let constant = definitions.tree(id).and_then(|tree| tree.root().constant());
        // Where a row is missing, the numerator is null already.
        let is_on_every_row = walk.path.is_empty() || id.part == Part::Denominator;
        let is_copied = |value: &&Value| is_on_every_row && is_short(value);
        if let Some(value) = constant.filter(is_copied).filter(|_| self.simplifies()) {
            return Ok(self.constant(value.clone(), facts.ty, span));
        }
        facts.nullable |=
            walk.path.len() > walk.to_many || (walk.to_many > 0 && self.scope.may_fan_out);
        Ok(self.push_with(|| Node::new(Kind::Attribute(walk.path, id), facts, span)))
    }

    /// Refuses a path that ends in a relationship, where a value is needed.
    pub(super) fn refuse_rows<T>(&mut self, span: Span) -> Checked<T> {
        let text = self.quote(span);
        let is_to_many = self
            .open_paths
            .iter()
            .any(|open| span.to(open.span) == span && open.is_to_many);
        let help = match is_to_many {
            true => {
                format!("write `count({text})`, or an aggregate such as `sum({text}.attribute)`")
            }
            false => format!("name one of its attributes: `{text}.attribute`"),
        };
        let message = format!("`{text}` is a relationship, not a value");
        self.fail(
            Diagnostic::new(Code::BadPath, message)
                .at(span)
                .with_help(help),
        )
    }

    /// Takes the to-many paths that start in a part or after it.
    pub(super) fn claim_paths(&mut self, from: Span) -> Vec<OpenPath> {
        let first = (self.open_paths).partition_point(|open| open.span.start() < from.start());
        self.open_paths.split_off(first)
    }

    /// The text of a to-many path that a node is, or is computed from.
    pub(super) fn open_path_in(&self, span: Span) -> Option<&str> {
        let mut paths = self.open_paths.iter().rev();
        (paths.any(|open| open.is_to_many && span.to(open.span) == span)).then(|| self.quote(span))
    }

    /// The longest to-many path that no aggregate has claimed, where one may be left.
    pub(super) fn key_path(&mut self) -> Checked<Option<Box<Path>>> {
        let Some(longest) = self.open_paths.iter().max_by_key(|open| open.rows.len()) else {
            return Ok(None);
        };
        let is_stray = |open: &&OpenPath| !longest.rows.starts_with(&open.rows);
        let open = &self.open_paths[0];
        match self.open_paths.iter().find(is_stray) {
            _ if !self.scope.may_fan_out => {}
            Some(stray) => return self.fail(two_key_paths(stray.span)),
            None => return Ok(Some(Box::new(longest.rows.clone()))),
        }
        let text = self.quote(open.span);
        let error = Diagnostic::new(
            Code::BadPath,
            format!("`{text}` has a value for each of many rows"),
        );
        let help = format!(
            "put it inside an aggregate: `sum({text})`, `max({text})`, `countDistinct({text})` or `any({text} == ...)`"
        );
        self.fail(error.at(open.span).with_help(help))
    }
}

pub(super) fn two_key_paths(span: Span) -> Diagnostic {
    let message = "the keys follow two to-many paths, and neither starts with the other";
    Diagnostic::new(Code::DoubleCount, message)
        .at(span)
        .with_help(
            "group by one of them in each query, or make one a value of the row, as in `max(a.x)`",
        )
}

fn is_short(value: &Value) -> bool {
    match value {
        Value::String(text) => text.len() <= LONGEST_COPIED,
        Value::List(items) => items.len() <= LONGEST_COPIED && items.iter().all(is_short),
        _ => true,
    }
}

fn unknown_name(
    entity: Option<&Entity>,
    names: &[Name],
    position: usize,
    whole: Span,
) -> Diagnostic {
    let name = &names[position];
    let dotted = names
        .iter()
        .map(|name| &*name.text)
        .collect::<Vec<_>>()
        .join(".");
    let lowered = name.text.to_ascii_lowercase();
    let members = entity.into_iter().flat_map(Entity::member_names);
    let help =
        if entity.is_some_and(|entity| entity.open_member(&dotted).is_some()) && position == 0 {
            format!("write `{}`", print_name(&dotted))
        } else if let Some(similar) = closest(&name.text, members) {
            format!("did you mean `{}`?", print_name(similar))
        } else if matches!(lowered.as_str(), "true" | "false" | "null") {
            format!("write `{lowered}`, in lower case")
        } else if builtins::function(&dotted).is_some() {
            let error = Diagnostic::new(Code::UnknownName, format!("`{dotted}` is a function"));
            return error
                .at(whole)
                .with_help(format!("call it: `{dotted}(...)`"));
        } else if let Some(digits) = lowered
            .strip_suffix('l')
            .filter(|n| n.parse::<u64>().is_ok())
        {
            format!("an Int64 is written `{digits}L`")
        } else if entity.is_some_and(|entity| entity.name == name.text) && names.len() > 1 {
            "an entity's own attributes are written without its name".to_owned()
        } else if let Some(entity) = entity {
            entity.known_names(print_name)
        } else {
            "declare it in a model, or as an attribute with its type".to_owned()
        };
    let message = match entity.filter(|_| position > 0) {
        Some(entity) => format!(
            "`{}` has no attribute or relationship `{}`",
            entity.name, name.text
        ),
        None => format!("unknown name `{}`", name.text),
    };
    let error = Diagnostic::new(Code::UnknownName, message).at(name.span);
    match entity {
        Some(_) => error.with_help(help),
        None => error.with_help(help).about("attribute"),
    }
}
