//! Every place that names a part of a model: in its expressions, and in the rest of its file.

use rustc_hash::FxHashSet;

use crate::check::Scope;
use crate::diagnostic::Span;
use crate::model::{Embedded, Item, Member, Schema, normalized};
use crate::syntax::{Expr, Name, parse_tolerantly, print_name};

/// A test's rows are followed no deeper, which is more than JSON may nest.
const DEEPEST: usize = 200;

#[derive(Debug, Clone, PartialEq, Eq)]
pub(crate) enum Symbol {
    Entity(usize),
    /// An attribute, a measure or a relationship of an entity.
    Member(usize, String),
    Parameter(String),
    Aggregate(String),
    Function(String),
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Form {
    /// The `name` of the symbol itself.
    Definition,
    /// Other text of a JSON string.
    Json,
    Expression,
}

/// Its span has no quotes of JSON, and no `@`.
pub(crate) struct Mention {
    pub(crate) symbol: Symbol,
    pub(crate) span: Span,
    pub(crate) form: Form,
}

/// A member, and the entity that it reaches if it is a relationship.
fn member(schema: &Schema, entity: usize, name: &str) -> Option<(Symbol, Option<usize>)> {
    let own = &schema.entities[entity];
    let reached = match own.member(name)? {
        Member::Relationship(index) => Some(own.relationships[index].target),
        _ => None,
    };
    Some((
        Symbol::Member(entity, normalized(name).into_owned()),
        reached,
    ))
}

/// The names in an expression over an entity, even if it has errors.
pub(crate) fn in_expression(
    schema: &Schema,
    entity: Option<usize>,
    text: &str,
) -> Vec<(Symbol, Span)> {
    let mut found = Vec::new();
    for (expr, span) in parse_tolerantly(text, true).ast.nodes {
        match expr {
            Expr::Path(names) => {
                let mut entity = entity;
                for name in names {
                    let Some((symbol, reached)) =
                        entity.and_then(|own| member(schema, own, &name.text))
                    else {
                        break;
                    };
                    found.push((symbol, name.span));
                    entity = reached;
                }
            }
            Expr::Parameter(name) => found.push((
                Symbol::Parameter(name.to_owned()),
                Span::new(span.start() + 1, span.end()),
            )),
            Expr::Call(name, _) => {
                found.push((Symbol::Function(name.text.into_owned()), name.span))
            }
            Expr::Analytic(own) => {
                found.push((Symbol::Function(own.name.text.into_owned()), own.name.span))
            }
            Expr::Statistic(own) => found.push((
                Symbol::Aggregate(normalized(&own.name.text).into_owned()),
                own.name.span,
            )),
            _ => {}
        }
    }
    found
}

/// Each path to an attribute that passes no to-many relationship, once.
pub(crate) fn inputs(scope: &Scope, text: &str) -> Vec<String> {
    let is_of_row = |names: &[Name]| {
        let mut entity = scope.entity?;
        for (place, name) in names.iter().enumerate() {
            let own = &scope.schema.entities[entity];
            match scope.member(entity, &name.text)? {
                Member::Relationship(index) if !own.relationships[index].many => {
                    entity = own.relationships[index].target
                }
                Member::Attribute(index) => {
                    return Some(place + 1 == names.len() && !own.attributes[index].is_measure());
                }
                _ => break,
            }
        }
        None
    };
    let (mut found, mut seen) = (Vec::new(), FxHashSet::default());
    for (expr, _) in parse_tolerantly(text, true).ast.nodes {
        if let Expr::Path(names) = expr
            && is_of_row(&names) == Some(true)
        {
            let path = names
                .iter()
                .map(|name| print_name(&name.text))
                .collect::<Vec<_>>()
                .join(".");
            found.extend(seen.insert(path.clone()).then_some(path));
        }
    }
    found
}

fn entity_named(schema: &Schema, name: Option<Item>) -> Option<usize> {
    schema.entity_named(&name?.string()?)
}

/// The expression at a place of the file, and the entity whose names it uses.
pub(crate) fn expression_at(
    schema: &Schema,
    root: Item,
    offset: usize,
) -> Option<(Embedded, Option<usize>)> {
    let own = root.at(offset);
    let value = if own.key().is_some() {
        own
    } else {
        own.parent()
    };
    let (owner, list) = (value.parent(), value.parent().parent());
    let name = match (&*value.key()?.0, &*list.key()?.0) {
        ("expression", "attributes" | "measures") => list.parent().get("name"),
        ("where", "entities") => owner.get("name"),
        ("value" | "where", "aggregates") => owner.get("entity"),
        _ => return None,
    };
    Some((Embedded::of(value)?, entity_named(schema, name)))
}

/// Every mention in a file, in no order.
pub(crate) fn in_file(schema: &Schema, root: Item, file: &str) -> Vec<Mention> {
    let mut search = Search {
        schema,
        file,
        found: Vec::new(),
    };
    for name in root.list("parameters").filter_map(|own| own.get("name")) {
        search.string(name, Form::Definition, |name| {
            Some(Symbol::Parameter(name.to_owned()))
        });
    }
    root.list("entities").for_each(|own| _ = search.entity(own));
    root.list("aggregates")
        .for_each(|own| _ = search.aggregate(own));
    search.found
}

struct Search<'a> {
    schema: &'a Schema,
    file: &'a str,
    found: Vec<Mention>,
}

fn inside(quoted: Span) -> Span {
    Span::new(
        quoted.start() + 1,
        (quoted.end() - 1).max(quoted.start() + 1),
    )
}

impl Search<'_> {
    fn add(&mut self, symbol: Symbol, span: Span, form: Form) {
        self.found.push(Mention { symbol, span, form });
    }

    fn string(
        &mut self,
        item: Item,
        form: Form,
        symbol: impl FnOnce(&str) -> Option<Symbol>,
    ) -> Option<()> {
        let symbol = symbol(&item.string().filter(|_| item.text().ends_with('"'))?)?;
        self.add(symbol, inside(item.span()), form);
        Some(())
    }

    fn member(&mut self, entity: usize, name: Item, form: Form) -> Option<()> {
        let schema = self.schema;
        self.string(name, form, |name| Some(member(schema, entity, name)?.0))
    }

    fn entity_name(&mut self, name: Option<Item>, form: Form) -> Option<usize> {
        let entity = entity_named(self.schema, name)?;
        self.string(name?, form, |_| Some(Symbol::Entity(entity)))?;
        Some(entity)
    }

    fn expression(&mut self, entity: usize, item: Option<Item>) -> Option<()> {
        let own = Embedded::of(item?)?;
        let mut found = in_expression(self.schema, Some(entity), &own.text);
        found.sort_by_key(|(_, span)| span.start());
        let places = own.all_in_file(found.iter().map(|(_, span)| *span), self.file);
        for ((symbol, _), span) in found.iter().zip(places) {
            self.add(symbol.clone(), span, Form::Expression);
        }
        Some(())
    }

    fn entity(&mut self, item: Item) -> Option<()> {
        let entity = self.entity_name(item.get("name"), Form::Definition)?;
        self.expression(entity, item.get("where"));
        for name in item
            .list("key")
            .chain(item.list("unique").flat_map(Item::children))
        {
            self.member(entity, name, Form::Json);
        }
        for own in ["attributes", "measures", "relationships"]
            .into_iter()
            .flat_map(|key| item.list(key))
        {
            own.get("name")
                .and_then(|name| self.member(entity, name, Form::Definition));
            self.expression(entity, own.get("expression"));
            for given in own.list("tests").filter_map(|test| test.get("given")) {
                self.rows(entity, given, 0);
            }
            let target = self.entity_name(own.get("entity"), Form::Json);
            for pair in own.list("on") {
                self.key(entity, pair);
                target.and_then(|target| self.member(target, pair, Form::Json));
            }
        }
        Some(())
    }

    /// A row of a test, or an array of them.
    fn rows(&mut self, entity: usize, item: Item, depth: usize) {
        for own in item.children().filter(|_| depth < DEEPEST) {
            let reached = if own.key().is_some() {
                self.key(entity, own)
            } else {
                Some(entity)
            };
            reached
                .into_iter()
                .for_each(|reached| self.rows(reached, own, depth + 1));
        }
    }

    /// A key that names a member, a path, a parameter or an aggregate. It gives the entity reached.
    fn key(&mut self, mut entity: usize, item: Item) -> Option<usize> {
        let (name, json) = item.key()?;
        let key = Embedded {
            text: name.into_owned(),
            json,
        };
        let (schema, file, mut start) = (self.schema, self.file, 0);
        let place = |start, end| key.in_file(Span::new(start, end), file);
        loop {
            let (rest, span) = (&key.text[start..], place(start, key.text.len()));
            if let Some((symbol, reached)) = member(schema, entity, rest) {
                self.add(symbol, span, Form::Json);
                return reached;
            }
            if let Some(name) = rest.strip_prefix('@') {
                self.add(
                    Symbol::Parameter(name.to_owned()),
                    place(start + 1, key.text.len()),
                    Form::Json,
                );
                return None;
            }
            if let Some(own) = schema.aggregate_named(rest) {
                self.add(Symbol::Aggregate(own.name.clone()), span, Form::Json);
                return Some(own.definition.as_ref()?.entity);
            }
            let (head, _) = rest.split_once('.')?;
            let (symbol, reached) = member(schema, entity, head)?;
            self.add(symbol, place(start, start + head.len()), Form::Json);
            (entity, start) = (reached?, start + head.len() + 1);
        }
    }

    fn aggregate(&mut self, item: Item) -> Option<()> {
        let symbol = |name: &str| Some(Symbol::Aggregate(normalized(name).into_owned()));
        item.get("name")
            .and_then(|name| self.string(name, Form::Definition, symbol));
        let entity = self.entity_name(item.get("entity"), Form::Json)?;
        for name in item.get("time").into_iter().chain(item.list("groupBy")) {
            self.member(entity, name, Form::Json);
        }
        // Each is an attribute's very name, or else an expression.
        for own in ["value", "where"]
            .into_iter()
            .filter_map(|key| item.get(key))
        {
            self.member(entity, own, Form::Json)
                .or_else(|| self.expression(entity, Some(own)));
        }
        Some(())
    }
}
