//! Checks the clauses of a query, and how they fit together.

use rustc_hash::FxHashSet;

use super::implied_keys::{has_exact_form, implied_keys};
use super::summary::summarize;
use super::{Scope, Tree, attribute_tree, check};
use crate::diagnostic::{Code, Diagnostic, Span};
use crate::model::{Attribute, AttributeId, normalized};
use crate::syntax::{self, Ast, Expr, Suffix};
use crate::value::Type;

/// The text that a tree's spans point into.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) enum Origin {
    /// One of the expressions that the caller gave, by its place among them.
    Given(usize),
    Derived(AttributeId),
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Clause {
    Select,
    Filter,
    GroupBy,
    OrderBy,
}

/// A checked query. In a summary, the columns and the order read only keys and aggregates.
#[derive(Default)]
pub(crate) struct Query {
    pub(crate) columns: Vec<Item>,
    pub(crate) filter: Option<Item>,
    pub(crate) keys: Vec<Item>,
    pub(crate) order: Vec<Sort>,
    pub(crate) limit: Option<u64>,
    /// Whether it has a row for each group, and not for each of the entity's.
    pub(crate) is_summary: bool,
}

/// An expression of one of the clauses.
#[derive(Clone)]
pub(crate) struct Item {
    pub(crate) tree: Tree,
    pub(crate) origin: Origin,
    pub(crate) name: String,
}

pub(crate) struct Sort {
    pub(crate) item: Item,
    pub(crate) descending: bool,
}

/// Diagnostics, each with the text that its span points into, if it has one.
pub(crate) type Findings = Vec<(Option<Origin>, Diagnostic)>;

/// The query of some expressions, each in its clause. Without one, there is an error among the
/// diagnostics, or it uses a part of the model that has one.
pub(crate) fn query(
    written: &[(Clause, &str)],
    limit: Option<u64>,
    scope: Scope,
) -> (Option<Query>, Findings) {
    let mut reader = Reader {
        written,
        scope,
        findings: Findings::new(),
    };
    let query = reader.clauses().and_then(|query| reader.grouped(query));
    (query.map(|query| Query { limit, ..query }), reader.findings)
}

impl Clause {
    /// The name of the method of `Query` that fills it.
    pub(crate) fn name(self) -> &'static str {
        match self {
            Self::Select => "select",
            Self::Filter => "filter",
            Self::GroupBy => "group_by",
            Self::OrderBy => "order_by",
        }
    }

    fn noun(self) -> &'static str {
        match self {
            Self::Select => "a column",
            Self::Filter => "a filter",
            Self::GroupBy => "a group's key",
            Self::OrderBy => "a sort key",
        }
    }
}

impl Item {
    /// The item that just names an attribute at the end of a path, unless that has a fault.
    pub(crate) fn of_attribute(
        scope: Scope,
        path: &[u32],
        id: AttributeId,
        name: String,
    ) -> Option<Self> {
        Some(Self {
            tree: attribute_tree(scope.schema, scope.definitions, path, id)?,
            origin: Origin::Derived(id),
            name,
        })
    }
}

struct Reader<'a> {
    written: &'a [(Clause, &'a str)],
    scope: Scope<'a>,
    findings: Findings,
}

impl Reader<'_> {
    fn refuse<T>(&mut self, origin: Origin, error: Diagnostic) -> Option<T> {
        self.findings.push((Some(origin), error));
        None
    }

    fn clauses(&mut self) -> Option<Query> {
        let items = |sorts: Vec<Sort>| sorts.into_iter().map(|sort| sort.item).collect::<Vec<_>>();
        let columns = self.clause(Clause::Select, &[]).map(items);
        let filter = self.clause(Clause::Filter, &[]).map(items);
        let mut columns = columns?;
        let keys = self.clause(Clause::GroupBy, &columns).map(items);
        let order = self.clause(Clause::OrderBy, &columns);
        let keys = keys?;
        if columns.is_empty() {
            columns = match keys.is_empty() {
                true => self.every_attribute()?,
                false => keys.clone(),
            };
        }
        let mut names = FxHashSet::default();
        names.reserve(columns.len());
        if let Some(twin) = columns.iter().find(|item| !names.insert(&item.name)) {
            let message = format!("two columns are called `{}`", twin.name);
            let error = Diagnostic::new(Code::DuplicateName, message).at(twin.tree.root().span);
            return self.refuse(twin.origin, error.with_help("name one with `as NAME`"));
        }
        Some(Query {
            columns,
            filter: filter?.pop(),
            keys,
            order: order?,
            ..Query::default()
        })
    }

    fn clause(&mut self, clause: Clause, shown: &[Item]) -> Option<Vec<Sort>> {
        let written = self.written;
        let own = (0..written.len()).filter(|index| written[*index].0 == clause);
        let items: Vec<_> = own.map(|index| self.item(index, shown)).collect();
        items.into_iter().collect()
    }

    fn item(&mut self, index: usize, shown: &[Item]) -> Option<Sort> {
        let ((clause, text), origin) = (self.written[index], Origin::Given(index));
        let (ast, suffix) = match syntax::parse_with_suffix(text) {
            Ok(parsed) => parsed,
            Err(error) => return self.refuse(origin, error),
        };
        let (written, span) = written_name(&ast, text);
        let (name, descending) = match (suffix, clause) {
            (None, _) => (written.clone(), false),
            (Some((Suffix::Alias(name), _)), Clause::Select | Clause::GroupBy)
                if !name.text.is_empty() =>
            {
                (name.text.into_owned(), false)
            }
            (Some((Suffix::Direction { descending }, _)), Clause::OrderBy) => {
                (written.clone(), descending)
            }
            (Some((_, span)), _) => {
                let message = format!("this cannot follow {}", clause.noun());
                let help = "a column takes `as NAME`, and a sort key takes `desc`";
                let error = Diagnostic::new(Code::Syntax, message).at(span);
                return self.refuse(origin, error.with_help(help));
            }
        };
        let item = match self.column_named(&ast, &written, clause, shown) {
            Some(column) => column.clone(),
            None => {
                let (tree, diagnostics) = check(&ast, text, self.scope_of(clause), None);
                let placed = diagnostics.into_iter().map(|found| (Some(origin), found));
                self.findings.extend(placed);
                Item {
                    tree: tree?,
                    origin,
                    name,
                }
            }
        };
        let ty = item.tree.facts().ty;
        let (needs, help) = match clause {
            Clause::Filter if ty != Type::BOOL => {
                ("a Bool", "compare it with something, as in `total > 0`")
            }
            Clause::GroupBy | Clause::OrderBy if ty.is_list() => {
                ("a scalar", "use a value of the list, such as `x in list`")
            }
            _ => return Some(Sort { item, descending }),
        };
        let message = format!("{} needs {needs}, but this is {ty}", clause.noun());
        let error = Diagnostic::new(Code::TypeMismatch, message).at(span);
        self.refuse(origin, error.with_help(help))
    }

    fn scope_of(&self, clause: Clause) -> Scope<'_> {
        Scope {
            may_summarize: matches!(clause, Clause::Select | Clause::OrderBy),
            ..self.scope
        }
    }

    /// As in SQL, a column's name comes before an attribute's for sorting, and after it for grouping.
    fn column_named<'i>(
        &self,
        ast: &Ast,
        name: &str,
        clause: Clause,
        shown: &'i [Item],
    ) -> Option<&'i Item> {
        let Scope { schema, entity, .. } = self.scope;
        let is_attribute = entity.is_some_and(|at| schema.entities[at].member(name).is_some());
        let sorts = clause == Clause::OrderBy;
        let is_name = matches!(&ast.nodes[..], [(Expr::Path(_), _)]) && (sorts || !is_attribute);
        let is_meant = |item: &&Item| {
            normalized(&item.name) == normalized(name) && (sorts || !item.tree.summarizes)
        };
        shown.iter().find(is_meant).filter(|_| is_name)
    }

    fn every_attribute(&mut self) -> Option<Vec<Item>> {
        let scope = self.scope;
        let attributes = scope.entity.map_or(&[][..], |entity| {
            scope.schema.entities[entity].listed_attributes()
        });
        if attributes.is_empty() {
            let error = Diagnostic::new(Code::Usage, "there is no attribute to select")
                .with_help("choose an entity that has attributes, or select an expression");
            self.findings
                .push((None, error.about(Clause::Select.name())));
            return None;
        }
        let item = |(index, attribute): (usize, &Attribute)| {
            let id = AttributeId::new(scope.entity?, index);
            Item::of_attribute(scope, &[], id, attribute.name.clone())
        };
        // Only a model with faults, which `check` alone loads, has attributes with no tree.
        Some(attributes.iter().enumerate().filter_map(item).collect())
    }

    /// The query with its keys in the place of what they compute, if it is a summary.
    fn grouped(&mut self, mut query: Query) -> Option<Query> {
        let shown = || (query.columns.iter()).chain(query.order.iter().map(|sort| &sort.item));
        query.is_summary = !query.keys.is_empty() || shown().any(|item| item.tree.summarizes);
        if !query.is_summary {
            return Some(query);
        }
        let warned = (query.keys.iter())
            .filter_map(|key| Some((Some(key.origin), key.tree.warning_as_key()?)));
        self.findings.extend(warned);
        if query.keys.iter().any(|key| has_exact_form(&key.tree)) {
            for item in shown() {
                let implied = self.implied_keys(item, &query.keys);
                query.keys.extend(implied);
            }
        }
        let keys: Vec<&Tree> = query.keys.iter().map(|key| &key.tree).collect();
        let mut summarized = |item: Item| match summarize(item.tree, &keys) {
            Ok(tree) => Some(Item { tree, ..item }),
            Err(error) => {
                let origin = Some(item.origin).filter(|own| matches!(own, Origin::Given(_)));
                self.findings.push((origin, error));
                None
            }
        };
        let columns: Option<Vec<_>> = query.columns.into_iter().map(&mut summarized).collect();
        let sort = |sort: Sort| summarized(sort.item).map(|item| Sort { item, ..sort });
        let order: Option<Vec<_>> = query.order.into_iter().map(sort).collect();
        Some(Query {
            columns: columns?,
            order: order?,
            ..query
        })
    }

    fn implied_keys(&self, item: &Item, keys: &[Item]) -> Vec<Item> {
        let Origin::Given(index) = item.origin else {
            return Vec::new();
        };
        let text = self.written[index].1;
        let Ok((ast, _)) = syntax::parse_with_suffix(text) else {
            return Vec::new();
        };
        let keys: Vec<&Tree> = keys.iter().map(|key| &key.tree).collect();
        let trees = implied_keys(&ast, text, self.scope_of(Clause::Select), &item.tree, &keys);
        let key = |tree| Item {
            tree,
            origin: item.origin,
            name: item.name.clone(),
        };
        trees.into_iter().map(key).collect()
    }
}

/// What a column is called by default, which is the path that it shows or else its own text.
fn written_name(ast: &Ast, text: &str) -> (String, Span) {
    match &ast.nodes[..] {
        [(Expr::Path(names), span)] => {
            let names: Vec<&str> = names.iter().map(|name| &*name.text).collect();
            (names.join("."), *span)
        }
        nodes => {
            let span = nodes.last().map(|(_, span)| *span).unwrap_or_default();
            (text[span.range()].replace(char::is_control, " "), span)
        }
    }
}
