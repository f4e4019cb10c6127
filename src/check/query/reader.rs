//! Checks each clause of a query, and finds the columns that the later ones name.

use rustc_hash::FxHashSet;

use super::{Clause, Findings, Item, Origin, Query, Sort, Written};
use crate::check::as_written::part_as_written;
use crate::check::columns::Named;
use crate::check::{Place, Scope, Tree, check, check_parts};
use crate::diagnostic::{Code, Diagnostic, Span};
use crate::model::{Attribute, AttributeId, Part, normalized};
use crate::syntax::{self, Ast, Expr, Literal, Suffix};
use crate::value::Type;

pub(super) struct Reader<'a> {
    pub(super) written: &'a Written<'a>,
    scope: Scope<'a>,
    pub(super) is_as_written: bool,
    named: Vec<Named>,
    pub(super) findings: Findings,
}

impl<'a> Reader<'a> {
    pub(super) fn new(written: &'a Written, scope: Scope<'a>, is_as_written: bool) -> Self {
        let mut clauses = written.expressions.iter();
        Self {
            written,
            scope: Scope {
                may_fan_out: clauses.any(|(clause, _)| *clause == Clause::GroupBy),
                ..scope
            },
            is_as_written,
            named: Vec::new(),
            findings: Findings::new(),
        }
    }

    pub(super) fn read(mut self) -> (Option<Query>, Findings) {
        let query = self.clauses().and_then(|query| self.regroup(query));
        (query, self.findings)
    }

    pub(super) fn refuse<T>(&mut self, origin: Origin, error: Diagnostic) -> Option<T> {
        self.findings.push((Some(origin), error));
        None
    }

    pub(super) fn scope_of(&self, clause: Clause) -> Scope<'_> {
        Scope {
            place: Place::Query(clause),
            may_fan_out: self.scope.may_fan_out && clause != Clause::Filter,
            columns: &self.named,
            ..self.scope
        }
    }

    fn clauses(&mut self) -> Option<Query> {
        let items = |sorts: Vec<Sort>| sorts.into_iter().map(|sort| sort.item).collect::<Vec<_>>();
        let key_faults = self.name_keys();
        let columns = self.clause(Clause::Select, &[]).map(items);
        let filter = self.clause(Clause::Filter, &[]).map(items);
        let Some(mut columns) = columns else {
            self.findings.extend(key_faults);
            return None;
        };
        let keys = self.clause(Clause::GroupBy, &columns).map(items);
        if columns.is_empty() {
            columns = match &keys.as_ref()?[..] {
                [] => self.every_attribute()?,
                keys => keys.to_vec(),
            };
        }
        let [having, qualify] =
            [Clause::Having, Clause::Qualify].map(|late| self.clause(late, &[]));
        let order = self.clause(Clause::OrderBy, &columns);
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
            keys: keys?,
            having: items(having?).pop(),
            qualify: items(qualify?).pop(),
            order: order?,
            offset: self.written.offset,
            limit: self.written.limit,
            is_summary: false,
        })
    }

    /// Lets the columns use the names of the keys, and gives the faults that may have failed those.
    fn name_keys(&mut self) -> Findings {
        let mut faults = Findings::new();
        for (index, (clause, text)) in self.written.expressions.iter().enumerate() {
            if *clause == Clause::GroupBy
                && let Ok((ast, Some((Suffix::Alias(name), _)))) = syntax::parse_with_suffix(text)
            {
                let (tree, found) = self.tree(&ast, text, *clause);
                // A lone name may be that of a column.
                let is_lone =
                    matches!(&ast.nodes[..], [(Expr::Path(names), _)] if names.len() == 1);
                if tree.is_none() && !is_lone {
                    faults.extend(
                        found
                            .into_iter()
                            .map(|fault| (Some(Origin::Given(index)), fault)),
                    );
                }
                if tree.is_some() || !is_lone {
                    self.name(&name.text, (&ast, text, *clause), tree);
                }
            }
        }
        faults
    }

    fn name(&mut self, name: &str, (ast, text, clause): (&Ast, &str, Clause), tree: Option<Tree>) {
        let scope = self.scope_of(clause);
        let parts = tree.map_or_else(Vec::new, |mut tree| {
            let mut parts = check_parts(ast, text, scope, &mut tree);
            for (part, tree) in parts.iter_mut().filter(|_| self.is_as_written) {
                if let Some(own) = part_as_written(ast, text, scope, None, *part) {
                    *tree = own;
                }
            }
            parts.push((Part::Whole, tree));
            parts
        });
        let name = name.to_owned();
        self.named.push(Named { name, parts });
    }

    fn tree(&self, ast: &Ast, text: &str, clause: Clause) -> (Option<Tree>, Vec<Diagnostic>) {
        let scope = self.scope_of(clause);
        match self.is_as_written {
            true => (
                part_as_written(ast, text, scope, None, Part::Whole),
                Vec::new(),
            ),
            false => check(ast, text, scope, None),
        }
    }

    fn clause(&mut self, clause: Clause, shown: &[Item]) -> Option<Vec<Sort>> {
        let written = &self.written.expressions;
        let own = (0..written.len()).filter(|index| written[*index].0 == clause);
        let items: Vec<_> = own.map(|index| self.item(index, shown)).collect();
        items.into_iter().collect()
    }

    fn item(&mut self, index: usize, shown: &[Item]) -> Option<Sort> {
        let ((clause, text), origin) = (self.written.expressions[index], Origin::Given(index));
        let (ast, suffix) = match syntax::parse_with_suffix(text) {
            Ok(parsed) => parsed,
            Err(error) => return self.refuse(origin, error),
        };
        let (written, span) = written_name(&ast, text);
        let (alias, descending) = match (suffix, clause) {
            (None, _) => (None, false),
            (Some((Suffix::Alias(name), _)), Clause::Select | Clause::GroupBy)
                if !name.text.is_empty() =>
            {
                (Some(name.text.into_owned()), false)
            }
            (Some((Suffix::Direction { descending }, _)), Clause::OrderBy) => (None, descending),
            (Some((_, span)), _) => {
                let message = format!("this cannot follow {}", clause.noun());
                let help = "a column takes `as NAME`, and a sort key takes `desc`";
                let error = Diagnostic::new(Code::Syntax, message).at(span);
                return self.refuse(origin, error.with_help(help));
            }
        };
        let column = self.column_at(&ast, (clause, origin), shown);
        let item = match column.or_else(|| self.column_named(&ast, &written, clause, shown)) {
            Some(column) => column.clone(),
            None => {
                let (tree, diagnostics) = self.tree(&ast, text, clause);
                let placed = diagnostics.into_iter().map(|found| (Some(origin), found));
                self.findings.extend(placed);
                if let Some(alias) = alias.as_ref().filter(|_| clause == Clause::Select) {
                    self.name(alias, (&ast, text, clause), tree.clone());
                }
                Item {
                    tree: tree?,
                    origin,
                    name: alias.unwrap_or(written),
                }
            }
        };
        let ty = item.tree.facts().ty;
        let (needs, help) = match clause {
            Clause::GroupBy if item.tree.windows().next().is_some() => {
                let help = "make the window a derived attribute, and group by that";
                let error = Diagnostic::new(Code::BadWindow, "the groups come before the windows");
                return self.refuse(origin, error.at(span).with_help(help));
            }
            Clause::Filter | Clause::Having | Clause::Qualify if ty != Type::BOOL => {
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

    /// The column at a sort key's position. Any other bare whole number gets a warning.
    fn column_at<'i>(
        &mut self,
        ast: &Ast,
        (clause, origin): (Clause, Origin),
        shown: &'i [Item],
    ) -> Option<&'i Item> {
        let (position, span) = match ast.nodes[..] {
            [(Expr::Literal(Literal::Int32(number)), span)] => (number.into(), span),
            [(Expr::Literal(Literal::Int64(number)), span)] => (number, span),
            _ => return None,
        };
        let column = (usize::try_from(position).ok()).and_then(|at| shown.get(at.checked_sub(1)?));
        let (message, help) = match (clause, column) {
            (Clause::OrderBy, Some(column)) => return Some(column),
            (Clause::OrderBy, None) => (
                format!("there is no column {position}, so this sorts nothing"),
                format!("write a position from 1 to {}, or a name", shown.len()),
            ),
            (Clause::GroupBy, _) => (
                "this is a constant and no position, so it splits no group".to_owned(),
                "write the column's name, or its expression".to_owned(),
            ),
            _ => return None,
        };
        let warning = Diagnostic::new(Code::ConstantKey, message).at(span);
        self.refuse(origin, warning.with_help(help))
    }

    /// As in SQL, a column's name comes before an attribute's for sorting, and after it for grouping.
    fn column_named<'i>(
        &self,
        ast: &Ast,
        name: &str,
        clause: Clause,
        shown: &'i [Item],
    ) -> Option<&'i Item> {
        let is_attribute =
            (self.scope.entity).is_some_and(|at| self.scope.member(at, name).is_some());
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
        let attributes =
            (attributes.iter().enumerate()).filter(|(_, own)| scope.sees(own.is_hidden));
        if attributes.clone().next().is_none() {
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
        Some(attributes.filter_map(item).collect())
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
