//! Types aggregates, and finds the rows that each ranges over.

use super::names::OpenPath;
use super::nature::Nature;
use super::{Aggregate, Checked, Checker, Failed, Kind, Node, NodeId, Path, Slot, Tree};
use crate::builtins::{Facts, Reducer, operator};
use crate::diagnostic::{Code, Diagnostic, Span};
use crate::syntax::ExprId;
use crate::value::Type;

impl Checker<'_, '_> {
    pub(super) fn aggregate(
        &mut self,
        reducer: Reducer,
        arguments: &[ExprId],
        span: Span,
    ) -> Checked {
        let first_inside = self
            .open_paths
            .partition_point(|open| open.span.start() < span.start());
        let name = reducer.name();
        let counts_rows = reducer == Reducer::Count
            && arguments
                .first()
                .is_none_or(|first| matches!(self.slots[*first as usize].0, Slot::Rows));
        let operands = self.operands(
            arguments
                .get(usize::from(counts_rows)..)
                .unwrap_or_default(),
        );
        let paths = self.open_paths.split_off(first_inside);
        let mut operands = operands?;
        self.refuse_nesting(span)?;

        let first_span = arguments
            .first()
            .map_or(span, |first| self.slots[*first as usize].1);
        let longest = (paths
            .iter()
            .filter(|open| open.span.end() <= first_span.end()))
        .max_by_key(|open| open.rows.len());
        let is_extreme = matches!(reducer, Reducer::Min | Reducer::Max);
        if is_extreme
            && paths.is_empty()
            && operands.len() > 1
            && self.ty(operands[1]) != Type::BOOL
        {
            let error = Diagnostic::new(
                Code::MisplacedAggregate,
                format!("`{name}` is an aggregate over rows"),
            );
            return self.fail(
                error
                    .at(span)
                    .with_help(format!("to compare values, write `number.{name}(a, b)`")),
            );
        }
        if arguments.len() > 2 || (operands.is_empty() && !counts_rows) {
            let what = if reducer == Reducer::Count {
                "path"
            } else {
                "value"
            };
            let message = format!("wrong number of arguments for `{name}({what}[, filter])`");
            let help = "for example `sum(lines.price, lines.quantity > 1)` or `count(lines)`";
            return self.fail(
                Diagnostic::new(Code::ArgumentCount, message)
                    .at(span)
                    .with_help(help),
            );
        }
        let rows = self.rows(name, longest, &paths, span)?;

        // A Bool is almost never null, so counting those that are not is surely not what is meant.
        let counts_bools =
            reducer == Reducer::Count && !counts_rows && self.ty(operands[0]) == Type::BOOL;
        if counts_bools && (!rows.is_empty() || operands.len() > 1) {
            let help = format!("write `count(path, {})`", self.quote(first_span));
            let error = Diagnostic::new(Code::TypeMismatch, "`count` takes its condition second");
            return self.fail(error.at(first_span).with_help(help));
        }
        if reducer == Reducer::CountDistinct {
            self.warn_of_approximation(&arguments[..1], "tested for equality");
        }
        let value = (!counts_rows && !counts_bools).then(|| operands.remove(0));
        let filter = operands.pop();
        if let Some(filter) = filter {
            self.require(filter, Type::BOOL, "the filter of an aggregate")?;
        }
        self.build_aggregate(reducer, (rows, None), &[], [value, filter], span)
    }

    pub(super) fn build_aggregate(
        &mut self,
        reducer: Reducer,
        (rows, statistic): (Path, Option<super::tree::Statistic>),
        keys: &[NodeId],
        [value, filter]: [Option<NodeId>; 2],
        span: Span,
    ) -> Checked {
        let mut ty = value.map_or(Type::BOOL, |value| self.ty(value));
        let facts = match (reducer.facts(ty), value) {
            (Ok(facts), _) => facts,
            (Err(needs), value) => {
                let wanted = if needs == "a Bool" {
                    Type::BOOL
                } else {
                    Type::DOUBLE
                };
                let user = format!("`{}`", reducer.name());
                return self.refuse(value.ok_or(Failed)?, &user, needs, wanted);
            }
        };
        // Engines average integers in decimals of their own precision.
        if reducer == Reducer::Avg && !ty.is_decimal() {
            ty = Type::DOUBLE;
        }
        let mut extract = |id: NodeId, ty: Type| {
            let id = self.coerce(id, ty)?;
            self.require_result_type(id)?;
            Ok(Tree::extract(&mut self.nodes, id))
        };
        let aggregate = Aggregate {
            reducer,
            rows,
            statistic,
            value: value.map(|id| extract(id, ty)).transpose()?,
            filter: filter.map(|id| extract(id, Type::BOOL)).transpose()?,
        };
        if reducer == Reducer::Avg && ty.is_decimal() {
            self.declared_nature = Some(Nature::Quotient([ty.scale(), 0]));
            if self.simplifies() {
                return self.exact_average(aggregate, keys, span);
            }
        }
        Ok(self.aggregate_node(aggregate, keys, facts, span))
    }

    fn aggregate_node(
        &mut self,
        aggregate: Aggregate,
        keys: &[NodeId],
        facts: Facts,
        span: Span,
    ) -> NodeId {
        let ty = aggregate
            .value
            .as_ref()
            .map_or(Type::BOOL, |value| value.facts().ty);
        self.push(Node {
            behaviours: aggregate.reducer.behaviours(ty),
            operands: keys.into(),
            ..Node::new(Kind::Aggregate(Box::new(aggregate)), facts, span)
        })
    }

    /// An average of Decimals, as their sum over their count.
    fn exact_average(&mut self, average: Aggregate, keys: &[NodeId], span: Span) -> Checked {
        let terms = average.value.as_ref().ok_or(Failed)?.facts();
        let count = Aggregate {
            reducer: Reducer::Count,
            value: average.value.clone().filter(|_| terms.nullable),
            ..average.clone()
        };
        let sum = Aggregate {
            reducer: Reducer::Sum,
            ..average
        };
        let facts = |reducer: Reducer| reducer.facts(terms.ty).map_err(|_| Failed);
        let same_keys: Vec<NodeId> = keys.iter().map(|key| self.duplicate(*key)).collect();
        let both = [
            self.aggregate_node(sum, keys, facts(Reducer::Sum)?, span),
            self.aggregate_node(count, &same_keys, facts(Reducer::Count)?, span),
        ];
        self.on_doubles(&operator::DIVIDE, both, span)
    }

    pub(super) fn refuse_nesting(&mut self, span: Span) -> Checked<()> {
        let inner = self
            .aggregates
            .last()
            .copied()
            .filter(|inner| inner.start() > span.start());
        self.aggregates.push(span);
        let Some(inner) = inner else { return Ok(()) };
        self.fail(
            Diagnostic::new(
                Code::MisplacedAggregate,
                "an aggregate cannot stand inside another",
            )
            .at(inner)
            .with_help("make the inner one a derived attribute of its entity, and aggregate that"),
        )
    }

    /// The path to an aggregate's rows, of which every other to-many path in it must be a prefix.
    fn rows(
        &mut self,
        name: &str,
        longest: Option<&OpenPath>,
        paths: &[OpenPath],
        span: Span,
    ) -> Checked<Path> {
        let Some(longest) = longest.filter(|open| open.is_to_many) else {
            if paths.is_empty() && self.scope.may_summarize && self.scope.entity.is_some() {
                self.summarizes = true;
                return Ok(Path::new());
            }
            let help = if paths.is_empty() {
                "name a to-many relationship, as in `sum(lines.price)`; only the columns and \
                 the sort keys of a query can aggregate an entity's own rows"
            } else {
                "its first argument must follow a to-many relationship, as in `sum(lines.price)`"
            };
            let error = Diagnostic::new(
                Code::MisplacedAggregate,
                format!("`{name}` has no rows to range over"),
            );
            return self.fail(error.at(span).with_help(help));
        };
        let Some(stray) = paths
            .iter()
            .find(|open| !longest.rows.starts_with(&open.rows))
        else {
            return Ok(longest.rows.clone());
        };
        let (along, other) = (self.quote(longest.span), self.quote(stray.span));
        let message = format!(
            "`{name}` ranges over the rows of `{along}`, and `{other}` would count them twice"
        );
        let help = if stray.rows.starts_with(&longest.rows) {
            "aggregate the longer path in a derived attribute of the entity between, such as \
             `any(lines.price > 1)`, and use that attribute here"
        } else {
            "write one aggregate for each path, and combine their results: `sum(a.x) + sum(b.y)`"
        };
        self.fail(
            Diagnostic::new(Code::DoubleCount, message)
                .at(stray.span)
                .with_help(help),
        )
    }
}
