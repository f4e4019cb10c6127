//! The reference evaluator: the portable value of a typed tree. It knows nothing of SQL.

mod records;
mod reference;

use rustc_hash::FxHashMap;
use smallvec::SmallVec;

pub(crate) use records::{RecordId, Records, json_form};
pub(crate) use reference::Reference;

use crate::builtins::{Arguments, Fault, Op};
use crate::check::{Aggregate, Definitions, Kind, Node, Tree, Window};
use crate::diagnostic::{Code, Diagnostic, Span};
use crate::model::{AttributeId, AttributeKind, Schema};
use crate::value::{DateTime, Type, Value};

/// The longest String, in bytes, and the longest List that the evaluator builds.
const LONGEST_VALUE: usize = 16 << 20;

/// Why a part has no value. It only matters if that part is reached.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Failure {
    cause: Cause,
    span: Span,
    /// The derived attribute whose expression holds the span, if it is not the expression asked.
    within: Option<AttributeId>,
}

#[derive(Debug, Clone, Copy)]
enum Cause {
    Fault(Fault),
    /// It cannot be null, and has been given no value.
    Unset(AttributeId),
}

/// The rows of an entity, by the JSON of their keys.
type Index = FxHashMap<String, Vec<RecordId>>;
/// The entity of an index, and the attribute and type of each node of its keys.
type IndexId = (String, Vec<(Option<AttributeId>, Type)>);
type Outcome = Result<Value, Failure>;

impl Failure {
    pub(crate) fn diagnostic(self, schema: &Schema) -> Diagnostic {
        let error = match self.cause {
            Cause::Fault(fault) => Diagnostic::new(Code::OutOfRange, format!("the value {fault}"))
                .with_help("engines differ here, so the language gives it no value"),
            Cause::Unset(id) => {
                let name = &schema.attribute(id).name;
                Diagnostic::new(
                    Code::BadValue,
                    format!("`{name}` cannot be null, and has no value"),
                )
                .with_help("give it one, with `--set` or in a test's `given`")
            }
        };
        match self.within.and_then(|id| schema.attribute(id).derived()) {
            Some(derived) => derived
                .expression
                .place(error.at(self.span), &schema.source),
            None => error.at(self.span),
        }
    }
}

/// The rows that paths start from: the outer row, then an aggregate's row at each step of `path`.
#[derive(Clone, Copy)]
struct Frame<'a> {
    path: &'a [u32],
    records: &'a [RecordId],
}

/// Runs one form of the trees: folded, or as they are written.
struct Evaluator<'a> {
    as_written: bool,
    schema: &'a Schema,
    definitions: &'a Definitions,
    records: &'a Records,
    now: DateTime,
    derived: FxHashMap<(RecordId, AttributeId), Outcome>,
    /// Derived attributes that a tree needs. They are computed from this stack, not by recursion.
    wanted: Vec<(RecordId, AttributeId)>,
    unset: Vec<AttributeId>,
    indexes: FxHashMap<IndexId, Index>,
}

impl<'a> Evaluator<'a> {
    fn new(
        schema: &'a Schema,
        definitions: &'a Definitions,
        records: &'a Records,
        now: DateTime,
        as_written: bool,
    ) -> Self {
        Self {
            as_written,
            schema,
            definitions,
            records,
            now,
            derived: FxHashMap::default(),
            wanted: Vec::new(),
            unset: Vec::new(),
            indexes: FxHashMap::default(),
        }
    }

    /// The value of a tree on one row.
    fn value(&mut self, tree: &Tree, record: RecordId) -> Outcome {
        loop {
            let outcome = self.tree(
                tree,
                Frame {
                    path: &[],
                    records: &[record],
                },
            );
            if self.wanted.is_empty() {
                return outcome;
            }
            self.compute_wanted();
        }
    }

    /// The value of a derived attribute on one row. It is kept for any other that uses it.
    fn derived(&mut self, id: AttributeId, record: RecordId) -> Outcome {
        self.wanted.push((record, id));
        self.compute_wanted();
        self.derived[&(record, id)].clone()
    }

    /// The nullable attributes that have been read without a value, each once.
    fn take_unset(&mut self) -> Vec<AttributeId> {
        let mut unset = std::mem::take(&mut self.unset);
        unset.sort_unstable_by_key(|id| (id.entity(), id.index()));
        unset.dedup();
        unset
    }

    fn compute_wanted(&mut self) {
        while let Some(&(record, id)) = self.wanted.last() {
            let waiting = self.wanted.len();
            if !self.derived.contains_key(&(record, id)) {
                let frame = Frame {
                    path: &[],
                    records: &[record],
                };
                let written = (self.as_written)
                    .then(|| self.definitions.as_written(self.schema, id))
                    .flatten();
                let outcome = written
                    .or(self.definitions.tree(id))
                    .map_or(Ok(Value::Null), |tree| self.tree(tree, frame));
                if self.wanted.len() > waiting {
                    continue;
                }
                let placed = |failure: Failure| Failure {
                    within: failure.within.or(Some(id)),
                    ..failure
                };
                self.derived.insert((record, id), outcome.map_err(placed));
            }
            self.wanted.pop();
        }
    }

    /// Computes every node, and lets the lazy operators drop the failures that they do not reach.
    fn tree(&mut self, tree: &Tree, frame: Frame) -> Outcome {
        let mut outcomes: Vec<Outcome> = Vec::with_capacity(tree.nodes().len());
        for node in tree.nodes() {
            let outcome = match &node.kind {
                Kind::Constant(value) => Ok(value.clone()),
                Kind::Attribute(path, id) => self.attribute(frame, path, *id, node.span),
                Kind::Aggregate(aggregate) => {
                    let keys: Result<Vec<Value>, _> = node
                        .operands
                        .iter()
                        .map(|id| outcomes[*id as usize].clone())
                        .collect();
                    keys.and_then(|keys| {
                        self.aggregate(aggregate, frame.records[0], &keys, node.span)
                    })
                }
                Kind::Op(Op::Now) => Ok(Value::DateTime(self.now)),
                Kind::Op(op) => {
                    let take =
                        |id: &u32| std::mem::replace(&mut outcomes[*id as usize], Ok(Value::Null));
                    operation(*op, node, node.operands.iter().map(take).collect())
                }
                Kind::GroupKey(_) => Ok(Value::Null),
            };
            outcomes.push(outcome);
        }
        outcomes.pop().unwrap_or(Ok(Value::Null))
    }

    fn attribute(&mut self, frame: Frame, path: &[u32], id: AttributeId, span: Span) -> Outcome {
        let shared = path
            .iter()
            .zip(frame.path)
            .take_while(|(a, b)| a == b)
            .count();
        let follow =
            |record, hop: &u32| self.records.related(record, *hop as usize).first().copied();
        let Some(record) = path[shared..]
            .iter()
            .try_fold(frame.records[shared], follow)
        else {
            return Ok(Value::Null);
        };
        if let Some(value) = self.records.value(record, id.index()) {
            return Ok(value.clone());
        }
        match &self.schema.attribute(id).kind {
            AttributeKind::Derived(_) => {
                self.derived.get(&(record, id)).cloned().unwrap_or_else(|| {
                    self.wanted.push((record, id));
                    // This stands in until the tree is computed again.
                    Err(failure(Cause::Unset(id), span))
                })
            }
            AttributeKind::Stored(stored) if stored.nullable => {
                self.unset.push(id);
                Ok(Value::Null)
            }
            AttributeKind::Stored(_) => Err(failure(Cause::Unset(id), span)),
        }
    }

    /// The rows of a window that have these keys. A null key has none.
    fn keyed_rows(&mut self, window: &Window, keys: &[Value]) -> Result<Vec<RecordId>, Failure> {
        let text = |values: &[Value]| {
            serde_json::to_string(values)
                .ok()
                .filter(|_| !values.contains(&Value::Null))
        };
        // Windows of one aggregate share an index, built when the first needs it.
        let attributes = window
            .groups
            .iter()
            .flat_map(Tree::nodes)
            .map(|node| (node.attribute(), node.facts.ty));
        let identity = (window.name.clone(), attributes.collect());
        if !self.indexes.contains_key(&identity) {
            let mut rows = Vec::new();
            for &record in self.records.rows_of(window) {
                let frame = Frame {
                    path: &[],
                    records: &[record],
                };
                rows.push((
                    record,
                    window
                        .groups
                        .iter()
                        .map(|tree| self.tree(tree, frame))
                        .collect::<Vec<_>>(),
                ));
            }
            let mut index = Index::default();
            for (record, values) in rows {
                if let Some(key) = text(&values.into_iter().collect::<Result<Vec<_>, _>>()?) {
                    index.entry(key).or_default().push(record);
                }
            }
            self.indexes.insert(identity.clone(), index);
        }
        Ok(text(keys)
            .and_then(|key| self.indexes[&identity].get(&key).cloned())
            .unwrap_or_default())
    }

    fn aggregate(
        &mut self,
        aggregate: &Aggregate,
        outer: RecordId,
        keys: &[Value],
        span: Span,
    ) -> Outcome {
        let starts = aggregate
            .window
            .as_ref()
            .map_or(Ok(vec![outer]), |window| self.keyed_rows(window, keys))?;
        let mut rows: Vec<SmallVec<[RecordId; 4]>> = starts
            .into_iter()
            .map(|record| SmallVec::from_slice(&[record]))
            .collect();
        for (step, hop) in aggregate.rows.iter().enumerate() {
            let extend = |row: &SmallVec<_>| {
                let related = self.records.related(row[step], *hop as usize).iter();
                related
                    .map(|next| row.iter().chain([next]).copied().collect())
                    .collect::<Vec<_>>()
            };
            rows = rows.iter().flat_map(extend).collect();
        }
        // Every row is visited even after a failure, so that one pass finds all that is wanted.
        let mut outcomes = Vec::with_capacity(rows.len());
        for records in &rows {
            let frame = Frame {
                path: &aggregate.rows,
                records,
            };
            let mut compute = |tree: &Option<Tree>| {
                tree.as_ref()
                    .map_or(Ok(Value::Bool(true)), |tree| self.tree(tree, frame))
            };
            match compute(&aggregate.filter) {
                Ok(Value::Bool(true)) => outcomes.push(compute(&aggregate.value)),
                Ok(_) => {}
                failed => outcomes.push(failed),
            }
        }
        let values: Vec<Value> = outcomes.into_iter().collect::<Result<_, _>>()?;
        let ty = aggregate
            .value
            .as_ref()
            .map_or(Type::BOOL, |tree| tree.facts().ty);
        aggregate
            .reducer
            .value(&values, ty)
            .map_err(|fault| failure(Cause::Fault(fault), span))
    }
}

fn failure(cause: Cause, span: Span) -> Failure {
    Failure {
        cause,
        span,
        within: None,
    }
}

fn operation(op: Op, node: &Node, mut operands: SmallVec<[Outcome; 4]>) -> Outcome {
    let is = |outcome: &Outcome, value: bool| matches!(outcome, Ok(Value::Bool(b)) if *b == value);
    match op {
        Op::And | Op::Or => {
            let deciding = operands
                .iter()
                .position(|operand| is(operand, op == Op::Or));
            operands.truncate(deciding.map_or(operands.len(), |last| last + 1));
        }
        Op::Case => {
            let last = operands.len() - 1;
            let decides = |&at: &usize| operands[at].is_err() || is(&operands[at], true);
            let chosen = (0..last).step_by(2).find(decides);
            return operands
                .swap_remove(chosen.map_or(last, |at| at + usize::from(operands[at].is_ok())));
        }
        _ => {}
    }
    let values: SmallVec<[&Value; 4]> = operands
        .iter()
        .map(Result::as_ref)
        .collect::<Result<_, _>>()
        .map_err(|failure| *failure)?;
    let arguments = Arguments {
        values: &values,
        ty: node.facts.ty,
        longest: LONGEST_VALUE,
    };
    op.value(arguments)
        .map_err(|fault| failure(Cause::Fault(fault), node.span))
}
