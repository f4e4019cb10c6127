//! Types aggregates, and finds the rows that each ranges over.

use super::names::OpenPath;
use super::nature::Nature;
use super::ranging::break_ties;
use super::{
    Aggregate, Checked, Checker, Clause, Failed, Kind, Node, NodeId, Ordering, Path, Place, Scope,
    Slot, Tree, attribute_tree,
};
use crate::builtins::{Facts, Reducer, operator};
use crate::diagnostic::{Code, Diagnostic, Span};
use crate::model::AttributeId;
use crate::syntax::{ExprId, print_name};
use crate::value::{Type, Value};

impl Checker<'_, '_> {
    pub(super) fn aggregate(
        &mut self,
        reducer: Reducer,
        arguments: &[ExprId],
        order: &[(ExprId, bool)],
        span: Span,
    ) -> Checked {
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
        let paths = self.claim_paths(span);
        let mut operands = operands?;
        self.refuse_nesting(span)?;

        let first_span = arguments.first().map_or(span, |first| self.span_of(*first));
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
            let message = format!("`{name}` is an aggregate over rows");
            let help = format!("to compare values, write `number.{name}(a, b)`");
            return self.reject(Code::MisplacedAggregate, span, &message, &help);
        }
        self.require_shape(reducer, arguments.len(), !order.is_empty(), span)?;
        let reducer = match reducer {
            Reducer::Percentile(_) => {
                operands.remove(1);
                Reducer::Percentile(self.fraction_argument(arguments[1])?.to_bits())
            }
            _ => reducer,
        };
        let rows = self.rows(name, longest, &paths, span)?;

        // A Bool is almost never null, so counting those that are not is surely not what is meant.
        let counts_bools =
            reducer == Reducer::Count && !counts_rows && self.ty(operands[0]) == Type::BOOL;
        if counts_bools && (!rows.is_empty() || operands.len() > 1) {
            let help = format!("write `count(path, {})`", self.quote(first_span));
            let message = "`count` takes its condition second";
            return self.reject(Code::TypeMismatch, first_span, message, &help);
        }
        if reducer == Reducer::CountDistinct {
            self.warn_of_approximation(&arguments[..1], "tested for equality");
        }
        let value = (!counts_rows && !counts_bools).then(|| operands.remove(0));
        let filter = operands.pop();
        if let Some(filter) = filter {
            self.require(filter, Type::BOOL, "the filter of an aggregate")?;
        }
        let aggregate = Aggregate {
            of_group: rows.is_empty(),
            order: self.ordering(order)?,
            ..Aggregate::new(reducer, rows)
        };
        self.build_aggregate(aggregate, &[], [value, filter], span)
    }

    /// Refuses a call with the wrong number of arguments, or with an order that it has no use for.
    fn require_shape(
        &mut self,
        reducer: Reducer,
        count: usize,
        is_ordered: bool,
        span: Span,
    ) -> Checked<()> {
        let name = reducer.name();
        let (counts, parameters, example) = match reducer {
            Reducer::Count => (0..=2, "path[, filter]", "count(lines)"),
            Reducer::Percentile(_) => (2..=3, "value, p[, filter]", "percentile(total, 0.9)"),
            _ if reducer.needs_order() => (
                1..=2,
                "value[, filter] order by key",
                "first(lines.price order by lines.id)",
            ),
            _ => (
                1..=2,
                "value[, filter]",
                "sum(lines.price, lines.quantity > 1)",
            ),
        };
        let (message, help) = if !counts.contains(&count) {
            let message = format!("wrong number of arguments for `{name}({parameters})`");
            (message, format!("for example `{example}`"))
        } else if reducer.needs_order() && !is_ordered {
            let help = format!("write `{name}(x order by k)`, or `{name}(x order by k desc)`");
            (format!("`{name}` needs an order"), help)
        } else if is_ordered && !reducer.needs_order() {
            let help =
                format!("remove it; for a running value, write `{name}(x) over (order by k)`");
            (format!("`{name}` takes no order"), help)
        } else {
            return Ok(());
        };
        self.reject(Code::ArgumentCount, span, &message, &help)
    }

    fn fraction_argument(&mut self, id: ExprId) -> Checked<f64> {
        match self.constant_of(id)?.and_then(|p| p.widened(Type::DOUBLE)) {
            Some(Value::Double(p)) if (0.0..=1.0).contains(&p) => Ok(p + 0.0),
            _ => self.reject(
                Code::BadArgument,
                self.span_of(id),
                "`p` of `percentile` must be a literal from 0 to 1",
                "the 90th percentile is `percentile(x, 0.9)`",
            ),
        }
    }

    /// A key that rows are ordered or partitioned by.
    pub(super) fn scalar_key(&mut self, id: ExprId) -> Checked<Tree> {
        let key = self.operand(id)?;
        if self.ty(key).is_list() {
            return self.refuse(key, "a key, `lag` or `lead`", "a scalar", Type::STRING);
        }
        self.extract(key, self.ty(key))
    }

    pub(super) fn ordering(&mut self, keys: &[(ExprId, bool)]) -> Checked<Vec<Ordering>> {
        let ordering = |&(id, descending): &(ExprId, bool)| {
            Ok(Ordering {
                tree: self.scalar_key(id)?,
                descending,
                breaks_ties: false,
            })
        };
        keys.iter().map(ordering).collect()
    }

    /// The value of an aggregate or a window as a tree, of the type that it is computed in.
    pub(super) fn reduced_value(&mut self, reducer: Reducer, id: NodeId) -> Checked<Tree> {
        let ty = self.ty(id);
        if let Err(needs) = reducer.facts(ty) {
            let wanted = match reducer {
                Reducer::Any | Reducer::All => Type::BOOL,
                Reducer::Collect => Type::STRING,
                _ => Type::DOUBLE,
            };
            return self.refuse(id, &format!("`{}`", reducer.name()), needs, wanted);
        }
        // Engines average integers in decimals of their own precision.
        let takes_doubles =
            reducer.is_statistical() || (reducer == Reducer::Avg && !ty.is_decimal());
        self.extract(id, if takes_doubles { Type::DOUBLE } else { ty })
    }

    /// The node of an aggregate that lacks only its value and its filter.
    pub(super) fn build_aggregate(
        &mut self,
        mut aggregate: Aggregate,
        keys: &[NodeId],
        [value, filter]: [Option<NodeId>; 2],
        span: Span,
    ) -> Checked {
        let reducer = aggregate.reducer;
        aggregate.value = value
            .map(|id| self.reduced_value(reducer, id))
            .transpose()?;
        aggregate.filter = filter.map(|id| self.extract(id, Type::BOOL)).transpose()?;
        if reducer.needs_order() {
            self.order_ties(&mut aggregate, span);
        } else if reducer == Reducer::Sum && aggregate.statistic.is_none() {
            self.warn_of_repeated_terms(&aggregate, span);
        }
        let value = aggregate.value.clone().filter(|_| reducer == Reducer::Avg);
        self.reduction(
            reducer,
            value.as_ref(),
            span,
            |checker, reducer, drops_value| {
                let aggregate = Aggregate {
                    reducer,
                    value: aggregate.value.clone().filter(|_| !drops_value),
                    ..aggregate.clone()
                };
                let ty = (aggregate.value.as_ref()).map_or(Type::BOOL, |value| value.facts().ty);
                let facts = reducer.facts(ty).map_err(|_| Failed)?;
                let facts = facts.picked_from(aggregate.value.as_ref().map(Tree::facts));
                let operands = keys.iter().map(|key| checker.duplicate(*key)).collect();
                Ok(checker.push(Node {
                    behaviours: reducer.behaviours(ty),
                    operands,
                    ..Node::new(Kind::Aggregate(Box::new(aggregate)), facts, span)
                }))
            },
        )
    }

    /// The node that `build` makes for a reducer. An average of Decimals is their sum over their
    /// count, and `build` is told where that count needs no value.
    pub(super) fn reduction(
        &mut self,
        reducer: Reducer,
        value: Option<&Tree>,
        span: Span,
        mut build: impl FnMut(&mut Self, Reducer, bool) -> Checked,
    ) -> Checked {
        let is_exact = |terms: &Facts| reducer == Reducer::Avg && terms.ty.is_decimal();
        let Some(terms) = value.map(Tree::facts).filter(is_exact) else {
            return build(self, reducer, false);
        };
        self.declared_nature = Some(Nature::Quotient([terms.ty.scale(), 0]));
        if !self.simplifies() {
            return build(self, reducer, false);
        }
        let both = [
            build(self, Reducer::Sum, false)?,
            build(self, Reducer::Count, !terms.nullable)?,
        ];
        self.on_doubles(&operator::DIVIDE, both, span)
    }

    /// The key of an aggregate's rows breaks its ties. Where one of those is reached from several
    /// rows that it reads, theirs do too.
    fn order_ties(&mut self, aggregate: &mut Aggregate, span: Span) {
        let (schema, entity) = (self.scope.schema, self.scope.entity.unwrap_or_default());
        let rows = aggregate.rows.clone();
        let merged = schema.merging_steps(entity, &rows);
        let read = aggregate.steps_followed(aggregate.operands()).max(1);
        for steps in [rows.len()].into_iter().chain((read..merged).rev()) {
            match key_trees(self.scope, &rows[..steps], span) {
                Ok(keys) => break_ties(&mut aggregate.order, keys.into_iter()),
                Err(warning) => self.diagnostics.push(warning),
            }
        }
    }

    fn warn_of_repeated_terms(&mut self, sum: &Aggregate, span: Span) {
        let (schema, entity) = (self.scope.schema, self.scope.entity.unwrap_or_default());
        let own = schema.entity_at(entity, &sum.rows);
        let mut last = None;
        for node in sum.value.iter().flat_map(Tree::nodes) {
            let Kind::Attribute(path, _) = &node.kind else {
                continue;
            };
            match path.strip_prefix(&sum.rows[..]) {
                Some(beyond) if schema.merging_steps(own, beyond) > 0 => last = Some(path),
                _ => return,
            }
        }
        let Some(path) = last else { return };
        let [own, far] = [own, schema.entity_at(entity, path)].map(|at| &schema.entities[at].name);
        let steps = schema.hops(entity, path);
        let steps: Vec<_> = steps.map(|(_, hop)| print_name(&hop.name)).collect();
        let message = format!("this adds a value of `{far}` once for each row of `{own}`");
        let help = format!(
            "to add each once, give `{far}` a measure of that sum, and write `{}.MEASURE`",
            steps.join(".")
        );
        let warning = Diagnostic::new(Code::RepeatedTerms, message).at(span);
        self.diagnostics.push(warning.with_help(help));
    }

    pub(super) fn refuse_nesting(&mut self, span: Span) -> Checked<()> {
        let is_inside = |inner: &Span| inner.start() > span.start();
        let inner = self.aggregates.last().copied().filter(is_inside);
        self.aggregates.push(span);
        if let Some(window) = self.windows.last().copied().filter(is_inside) {
            let message = "a window cannot stand inside an aggregate";
            let help = "make the window a derived attribute, and aggregate that";
            return self.reject(Code::BadWindow, window, message, help);
        }
        let Some(inner) = inner else { return Ok(()) };
        let help = match self.scope.may_summarize() {
            true => {
                "make the inner one a derived attribute of its entity, and aggregate that; to range \
                 over the groups, write `total(m)` or a window, as in `avg(m) over ()`"
            }
            false => "make the inner one a derived attribute of its entity, and aggregate that",
        };
        let message = "an aggregate cannot stand inside another";
        self.reject(Code::MisplacedAggregate, inner, message, help)
    }

    /// Makes the query a summary, unless `what` stands where there is only one row.
    pub(super) fn summarize_by(&mut self, what: &str, span: Span) -> Checked<()> {
        if self.scope.may_summarize() {
            self.summarizes = true;
            return Ok(());
        }
        let message = format!("`{what}` has no rows to range over");
        let error = Diagnostic::new(Code::MisplacedAggregate, message).at(span);
        self.fail(match self.scope.place {
            Place::Query(Clause::Filter) => error
                .with_help("this filter tests one row at a time, so filter the groups instead")
                .about(Clause::Having.name()),
            Place::Query(Clause::GroupBy) => error
                .with_help("a key is a value of one row, so make this a column")
                .about(Clause::Select.name()),
            _ => error.with_help(
                "name a to-many relationship, as in `sum(lines.price)`; only a measure or a query \
                 can aggregate an entity's own rows",
            ),
        })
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
            if paths.is_empty() {
                return self.summarize_by(name, span).map(|()| Path::new());
            }
            let message = format!("`{name}` has no rows to range over");
            let help =
                "its first argument must follow a to-many relationship, as in `sum(lines.price)`";
            return self.reject(Code::MisplacedAggregate, span, &message, help);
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
        self.reject(Code::DoubleCount, stray.span, &message, help)
    }
}

/// Makes `count(lines.product)` count the lines that have a product, as it does for one row, where
/// it would otherwise take each product once.
pub(super) fn count_to_many_rows(
    aggregate: &mut Aggregate,
    scope: Scope,
    entity: usize,
    span: Span,
) {
    let hops: Vec<_> = scope
        .schema
        .hops(entity, &aggregate.rows)
        .map(|(_, hop)| hop)
        .collect();
    let (Some(last), None, false) = (hops.last(), &aggregate.value, aggregate.is_measure) else {
        return;
    };
    if let Some(many) = hops.iter().rposition(|hop| hop.many).filter(|_| !last.many) {
        let matched = AttributeId::new(last.target, last.on[0].1);
        aggregate.value = attribute_tree(
            scope.schema,
            scope.definitions,
            &aggregate.rows,
            matched,
            span,
        );
        aggregate.rows.truncate(many + 1);
    }
}

/// The key of the rows at the end of a path, or else the warning that nothing breaks their ties.
pub(super) fn key_trees(scope: Scope, path: &[u32], span: Span) -> Result<Vec<Tree>, Diagnostic> {
    let Scope { schema, .. } = scope;
    let at = schema.entity_at(scope.entity.unwrap_or_default(), path);
    let entity = &schema.entities[at];
    let tree = |part: &usize| {
        let id = AttributeId::new(at, *part);
        let mut nodes = attribute_tree(schema, scope.definitions, path, id, span)?.into_nodes();
        nodes[0].facts.nullable = false;
        Some(Tree::new(nodes, 0))
    };
    let keys = entity.identity().map(|key| key.iter().filter_map(tree));
    keys.map(Iterator::collect).ok_or_else(|| {
        let message = format!(
            "`{}` declares no key, so the engine orders the rows that tie here",
            entity.shown_name()
        );
        Diagnostic::new(Code::Untied, message)
            .at(span)
            .with_help("declare its \"key\", or order by values that never tie")
    })
}
