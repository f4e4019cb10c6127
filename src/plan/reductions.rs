//! Adds an aggregate's function to a SELECT, over its rows or over each of them once.

use std::borrow::Cow;

use smallvec::SmallVec;

use super::formula::{Base, Formula, Usage};
use super::scalar::{Reduction, Scalar};
use super::tree::{Reach, ScalarId, SelectId, Source, Statement, TableId};
use crate::builtins::Op;
use crate::check::{Aggregate, Node, NodeId, Origin, Tree};
use crate::diagnostic::{Code, Diagnostic, Span};
use crate::value::Type;

/// An aggregate, with where it was written.
#[derive(Clone, Copy)]
pub(super) struct Asked<'m> {
    pub(super) aggregate: &'m Aggregate,
    pub(super) origin: Origin,
    pub(super) span: Span,
    /// That of the attribute or column that it is the whole of.
    pub(super) name: Option<&'m str>,
}

/// Where an aggregate's rows are.
#[derive(Clone, Copy)]
pub(super) struct Rows {
    /// The SELECT that has their tables.
    pub(super) select: SelectId,
    /// If that one only gives each row once, the table by which another reads it to group them.
    once: Option<TableId>,
}

impl<'m> Asked<'m> {
    /// `name` is that of the tree.
    pub(super) fn new(
        tree: &Tree,
        node: NodeId,
        aggregate: &'m Aggregate,
        origin: Origin,
        name: Option<&'m str>,
    ) -> Self {
        let root = tree.root();
        let is_whole =
            node == tree.root_id() || (root.op() == Some(Op::Widen) && root.operands[0] == node);
        Self {
            aggregate,
            origin,
            span: tree.node(node).span,
            name: name.filter(|_| is_whole),
        }
    }
}

impl Rows {
    pub(super) fn of(select: SelectId) -> Self {
        Self { select, once: None }
    }

    /// The SELECT that groups them.
    pub(super) fn grouped(self, statement: &Statement) -> SelectId {
        (self.once).map_or(self.select, |table| statement.tables[table].select)
    }
}

/// Whether a name is more than the text of an expression.
pub(super) fn is_plain_name(name: &str) -> bool {
    (name.chars()).all(|c| c.is_alphanumeric() || matches!(c, '_' | ' ' | '.'))
}

impl<'m> Statement<'m> {
    /// Groups a SELECT by a new column, and gives its place.
    pub(super) fn group_by(
        &mut self,
        select: SelectId,
        key: Scalar<'m>,
        name: impl Into<Cow<'m, str>>,
    ) -> usize {
        let column = self.column(select, key, name);
        let select = &mut self.selects[select];
        select.group_by.push(select.columns[column].value);
        column
    }

    /// Hands a SELECT's grouping on to an empty one that reads it. The first then gives each row of
    /// one of its tables once, for each of its keys.
    pub(super) fn each_once(
        &mut self,
        asked: Asked<'m>,
        [select, grouped]: [SelectId; 2],
        rows: TableId,
    ) -> Rows {
        let hint = self.tables[rows].hint;
        let own = &mut self.selects[select];
        (own.is_distinct, own.name) = (true, format!("{hint}_once").into());
        own.group_by.clear();
        let once = self.table(grouped, hint, Source::Select(select), Reach::All);
        for index in 0..self.selects[select].columns.len() {
            let name = self.selects[select].columns[index].name.clone();
            self.group_by(grouped, Scalar::Column(once, index), name);
        }
        let (entity, reach) = (self.entity(rows), self.tables[rows].reach);
        let identity: Vec<usize> = match (entity.and_then(|entity| entity.identity()), reach) {
            (Some(key), _) => key.to_vec(),
            (_, Reach::Hop(_, hop)) if !hop.many => hop.on.iter().map(|(_, far)| *far).collect(),
            _ => {
                self.refuse_for_no_key(asked, rows);
                Vec::new()
            }
        };
        for part in identity {
            let name = entity.map_or("", |entity| &entity.attributes[part].name);
            self.column(select, Scalar::Stored(rows, part), name);
        }
        Rows {
            select,
            once: Some(once),
        }
    }

    pub(super) fn refuse_for_no_key(&mut self, asked: Asked, table: TableId) {
        let entity = self.entity(table).map_or("", |entity| entity.shown_name());
        let message =
            format!("this must tell the rows of `{entity}` apart, and that declares no key");
        let error = Diagnostic::new(Code::NeedsKey, message).at(asked.span);
        let help = format!("give `{entity}` its \"key\" in the model");
        self.findings.push((asked.origin, error.with_help(help)));
    }

    /// An aggregate's function over the rows of a SELECT. It shares its operands and its filter with
    /// any other there that has the same.
    pub(super) fn reduction_over(
        &mut self,
        asked: Asked<'m>,
        select: SelectId,
        base: &Base,
        with_filter: bool,
    ) -> Reduction<'m> {
        let aggregate = asked.aggregate;
        let mut shared = |tree: &'m Tree, usage: Usage| {
            let columns = self.selects[select].columns.iter();
            let others = (columns.filter_map(|column| self.reduction(column.value)))
                .filter(|other| other.aggregate.rows == aggregate.rows);
            let mut known = others.flat_map(|other| other.operands.iter().chain(&other.filter));
            let is_same = |known: &&ScalarId| {
                let formula = self.formula_of(**known).map(|id| &self.formulas[id]);
                formula.is_some_and(|own| own.usage == usage && own.tree.is_same(tree))
            };
            let known = known.find(is_same).copied();
            known.unwrap_or_else(|| {
                self.computing(Formula::new(
                    tree,
                    asked.origin,
                    select,
                    base.clone(),
                    usage,
                ))
            })
        };
        let operands = aggregate
            .operands()
            .map(|tree| shared(tree, Usage::VALUE))
            .collect();
        let filter = aggregate.filter.as_ref().filter(|_| with_filter);
        let (filter, last) = (
            filter.map(|tree| shared(tree, Usage::TEST)),
            base.tables[base.tables.len() - 1],
        );
        let rows = match self.tables[last].reach {
            Reach::Hop(_, hop) if !self.is_present(last) => {
                Some((last, self.scalar(Scalar::Stored(last, hop.on[0].1))))
            }
            _ => None,
        };
        Reduction {
            aggregate,
            reducer: aggregate.reducer,
            select,
            operands,
            filter,
            rows,
        }
    }

    /// The place of the column that computes an aggregate, in the SELECT that groups its rows.
    pub(super) fn total(
        &mut self,
        asked: Asked<'m>,
        rows: Rows,
        base: &Base,
        with_filter: bool,
    ) -> usize {
        let grouped = rows.grouped(self);
        let is_same = |known: &Reduction| known.aggregate.is_same_function(asked.aggregate);
        let mut columns = self.selects[grouped].columns.iter();
        if let Some(known) = columns.position(|own| self.reduction(own.value).is_some_and(is_same))
        {
            return known;
        }
        let mut reduction = self.reduction_over(asked, rows.select, base, with_filter);
        if let Some(once) = rows.once {
            let handed_on = |(operand, tree): (&ScalarId, &Tree)| {
                let attribute = tree.root().attribute();
                let name = attribute.map_or("value", |id| &self.schema.attribute(id).name);
                let formula = self.formula_of(*operand).unwrap_or_default();
                // Text leaves its column's collation behind.
                let value = match tree.facts().ty {
                    Type::STRING => Scalar::Distinct(formula),
                    _ => Scalar::Formula(formula),
                };
                let column = self.column(rows.select, value, name);
                self.scalar(Scalar::Column(once, column))
            };
            let operands = reduction.operands.iter().zip(asked.aggregate.operands());
            let operands: SmallVec<_> = operands.map(handed_on).collect();
            (reduction.select, reduction.operands) = (grouped, operands);
            if let Some((_, found)) = &mut reduction.rows {
                // The columns after the keys are those that tell the rows apart.
                *found = self.scalar(Scalar::Column(once, self.selects[grouped].group_by.len()));
            }
        }
        let name = self.total_name(asked);
        self.column(grouped, Scalar::Reduce(reduction), name)
    }

    /// The name of the attribute or column that an aggregate is, or else its function's and its value's.
    pub(super) fn total_name(&self, asked: Asked<'m>) -> Cow<'m, str> {
        let function = asked.aggregate.reducer.name();
        let mut nodes = asked.aggregate.value.iter().flat_map(Tree::nodes);
        match (asked.name, nodes.find_map(Node::attribute)) {
            (Some(name), _) => Cow::Borrowed(name),
            (_, Some(id)) => format!("{function}_{}", self.schema.attribute(id).name).into(),
            _ => function.into(),
        }
    }

    /// Makes an aggregate's filter that of a SELECT.
    pub(super) fn keep_to_filter(&mut self, asked: Asked<'m>, select: SelectId, base: &Base) {
        if let Some(tree) = &asked.aggregate.filter {
            let filter = Formula::new(tree, asked.origin, select, base.clone(), Usage::FILTER);
            let filter = self.computing(filter);
            self.selects[select].filter.push(filter);
        }
    }
}
