//! The reference evaluator: the portable value of a typed tree. It knows nothing of SQL.

mod aggregates;
mod fractions;
mod query;
mod records;
mod reference;
mod room;
mod windows;

use rustc_hash::FxHashMap;
use smallvec::SmallVec;

#[cfg(feature = "db")]
pub(crate) use records::match_key;
pub(crate) use records::{RecordId, Records};
pub(crate) use reference::Reference;

use crate::builtins::{Arguments, Fault, MOVE, Op};
use crate::check::{Definitions, Kind, Node, NodeId, Shift, Tree, Window, shared_steps};
use crate::diagnostic::{Code, Diagnostic, Span};
use crate::model::{AttributeId, AttributeKind, Parameter, Part, Schema};
use crate::value::{DateTime, Fraction, Type, Value};
use fractions::Traced;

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
    /// A parameter has no value, or none that names a zone.
    Parameter(u32),
}

/// What an evaluation is given besides its rows.
#[derive(Clone, Copy)]
pub(crate) struct Setting<'a> {
    pub(crate) now: DateTime,
    pub(crate) parameters: &'a [Parameter],
}

/// The rows of an entity, by the JSON of their keys.
type Index = FxHashMap<String, Vec<RecordId>>;
/// The entity of an index, and the attribute and type of each node of its keys.
type IndexId = (String, Vec<(Option<AttributeId>, Type)>);
type Outcome<T = Value> = Result<T, Failure>;

impl Failure {
    pub(crate) fn diagnostic(self, schema: &Schema, setting: Setting) -> Diagnostic {
        let error = match self.cause {
            Cause::Parameter(index) => setting.parameters[index as usize].fault(),
            Cause::Fault(fault) => Diagnostic::new(Code::OutOfRange, format!("the value {fault}"))
                .with_help("engines differ here, so the language gives it no value"),
            Cause::Unset(id) => {
                let name = &schema.attribute(id).name;
                Diagnostic::new(
                    Code::BadValue,
                    format!("`{name}` cannot be null, and has no value"),
                )
                .with_help("give it one, in a test's `given` or in the row to evaluate")
                .about("value")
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
    /// Set if it is to fail where an engine with Decimals of only so many digits may.
    decimal_digits: Option<u8>,
    schema: &'a Schema,
    definitions: &'a Definitions,
    records: &'a Records,
    setting: Setting<'a>,
    derived: FxHashMap<(RecordId, AttributeId), Outcome<Traced>>,
    /// Derived attributes that a tree needs. They are computed from this stack, not by recursion.
    wanted: Vec<(RecordId, AttributeId)>,
    unset: Vec<AttributeId>,
    indexes: FxHashMap<IndexId, Index>,
    /// The values of each attribute's window, by row.
    windows: FxHashMap<*const Window, FxHashMap<RecordId, Outcome<Traced>>>,
    /// Under `earlier`, the shift and then a number of days by which every row's time is moved.
    shift: Option<(&'a Shift, i64)>,
}

impl<'a> Evaluator<'a> {
    fn new(
        schema: &'a Schema,
        definitions: &'a Definitions,
        records: &'a Records,
        setting: Setting<'a>,
        as_written: bool,
    ) -> Self {
        Self {
            as_written,
            decimal_digits: None,
            schema,
            definitions,
            records,
            setting,
            derived: FxHashMap::default(),
            wanted: Vec::new(),
            unset: Vec::new(),
            indexes: FxHashMap::default(),
            windows: FxHashMap::default(),
            shift: None,
        }
    }

    /// The value of a tree on one row.
    fn value(&mut self, tree: &Tree, record: RecordId) -> Outcome {
        let frame = Frame {
            path: &[],
            records: &[record],
        };
        (self.settled(|own| own.tree(tree, frame))).map(|traced| traced.value)
    }

    /// What a computation gives once it has all the derived attributes that it wants.
    fn settled<T>(&mut self, mut compute: impl FnMut(&mut Self) -> T) -> T {
        loop {
            let outcome = compute(self);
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
        self.derived[&(record, id)]
            .clone()
            .map(|traced| traced.value)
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
                    .map_or(Ok(Value::Null.into()), |tree| self.tree(tree, frame));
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

    fn tree(&mut self, tree: &Tree, frame: Frame) -> Outcome<Traced> {
        self.tree_with(tree, frame, |_| None)
    }

    /// Computes every node that is not `given`, and lets the lazy operators drop the failures that
    /// they do not reach.
    fn tree_with(
        &mut self,
        tree: &Tree,
        frame: Frame,
        given: impl Fn(NodeId) -> Option<Outcome<Traced>>,
    ) -> Outcome<Traced> {
        let traces = self.as_written && tree.has_fractions();
        let mut outcomes: Vec<Outcome<Traced>> = Vec::with_capacity(tree.nodes().len());
        for (id, node) in (0..).zip(tree.nodes()) {
            let take =
                |id: &u32| std::mem::replace(&mut outcomes[*id as usize], Ok(Value::Null.into()));
            let operands = node.operands.iter().map(take);
            let outcome = match (given(id), &node.kind) {
                (Some(outcome), _) => outcome,
                (_, Kind::Constant(value)) => Ok(value.clone().into()),
                (_, Kind::Attribute(path, id)) => (self.attribute(frame, path, *id, node))
                    .and_then(|value| self.shifted(value, *id, node)),
                (_, Kind::Aggregate(aggregate)) => {
                    let keys: Outcome<Vec<Value>> = operands.map(|key| Ok(key?.value)).collect();
                    keys.and_then(|keys| {
                        self.aggregate(aggregate, frame.records[0], &keys, node.span)
                    })
                }
                (_, Kind::Window(window)) => {
                    self.entity_window(window, frame.records[0], node.span)
                }
                (_, Kind::Op(Op::Now)) => Ok(Value::DateTime(self.setting.now).into()),
                (_, &Kind::Op(Op::Parameter { index, is_zone })) => {
                    let value = self.setting.parameters[index as usize].read(is_zone);
                    (value.map(Traced::from)).ok_or(failure(Cause::Parameter(index), node.span))
                }
                (_, Kind::Op(op)) => self.operation(*op, (tree, node), operands.collect(), traces),
                (_, Kind::GroupKey(_)) => Ok(Value::Null.into()),
            };
            outcomes.push(outcome.and_then(|traced| {
                self.require_room(|| room::of_value(&traced.value), node.span)?;
                Ok(traced)
            }));
        }
        outcomes.pop().unwrap_or(Ok(Value::Null.into()))
    }

    fn require_room(&self, needed: impl FnOnce() -> i64, span: Span) -> Outcome<()> {
        match self
            .decimal_digits
            .is_some_and(|most| needed() > most.into())
        {
            true => Err(failure(Cause::Fault(Fault::Decimal), span)),
            false => Ok(()),
        }
    }

    fn attribute(
        &mut self,
        frame: Frame,
        path: &[u32],
        id: AttributeId,
        node: &Node,
    ) -> Outcome<Traced> {
        let span = node.span;
        let shared = shared_steps(path, frame.path);
        let follow =
            |record, hop: &u32| self.records.related(record, *hop as usize).first().copied();
        let Some(record) = path[shared..]
            .iter()
            .try_fold(frame.records[shared], follow)
        else {
            return Ok(Value::Null.into());
        };
        if let Some(value) = self.records.value(record, id.index()) {
            return self.given(value, id, node);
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
                Ok(Value::Null.into())
            }
            AttributeKind::Stored(_) => Err(failure(Cause::Unset(id), span)),
        }
    }

    /// An attribute's value, moved if it is the time that `earlier` names.
    fn shifted(&self, traced: Traced, id: AttributeId, node: &Node) -> Outcome<Traced> {
        let Some((shift, days)) = self.shift.filter(|(shift, _)| shift.time == id) else {
            return Ok(traced);
        };
        let later = moved(&traced.value, shift.count, &shift.unit, node.span)?;
        Ok(moved(&later, days, "day", node.span)?.into())
    }

    /// The value that an attribute has been given. A derived one is taken to be exactly its digits.
    fn given(&self, value: &Value, id: AttributeId, node: &Node) -> Outcome<Traced> {
        let is_derived = self.schema.attribute(id).derived().is_some();
        let digits = is_derived.then(|| fractions::digits_of(value)).flatten();
        let exact = match id.part {
            Part::Whole => {
                let fraction = digits.and_then(|digits| digits.exact()).map(Fraction::from);
                return Ok(Traced {
                    value: value.clone(),
                    fraction: fraction.map(Box::new),
                });
            }
            Part::Exact => digits.and_then(|digits| digits.widened(node.facts.ty)),
            Part::Numerator | Part::Denominator => None,
        };
        (exact.map(Traced::from)).ok_or(failure(Cause::Fault(Fault::Decimal), node.span))
    }

    /// With `traces`, a Double keeps the fraction that it stands for.
    fn operation(
        &self,
        op: Op,
        (tree, node): (&Tree, &Node),
        mut operands: SmallVec<[Outcome<Traced>; 4]>,
        traces: bool,
    ) -> Outcome<Traced> {
        let is = |outcome: &Outcome<Traced>, truth: bool| {
            (outcome.as_ref()).is_ok_and(|traced| traced.value == Value::Bool(truth))
        };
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
        let operands: SmallVec<[&Traced; 4]> = operands
            .iter()
            .map(Result::as_ref)
            .collect::<Result<_, _>>()
            .map_err(|failure| *failure)?;
        let values: SmallVec<[&Value; 4]> = operands.iter().map(|traced| &traced.value).collect();
        let types = node.operands.iter().map(|id| tree.node(*id).facts.ty);
        self.require_room(|| room::of_operation(op, &values, types), node.span)?;
        let value = match op {
            Op::Decide(decision) => decision.value(&values, |at| operands[at].exactly()),
            _ => op.value(Arguments {
                values: &values,
                ty: node.facts.ty,
                longest: LONGEST_VALUE,
            }),
        };
        let is_traced = traces && node.facts.ty == Type::DOUBLE;
        let fraction = is_traced.then(|| fractions::of_operation(op, &operands));
        Ok(Traced {
            value: value.map_err(|fault| failure(Cause::Fault(fault), node.span))?,
            fraction: fraction.flatten().map(Box::new),
        })
    }
}

fn moved(time: &Value, count: i64, unit: &str, span: Span) -> Outcome {
    let arguments = Arguments {
        values: &[time, &Value::Int(count), &Value::String(unit.to_owned())],
        ty: Type::DATETIME,
        longest: LONGEST_VALUE,
    };
    (Op::Call(&MOVE).value(arguments)).map_err(|fault| failure(Cause::Fault(fault), span))
}

fn failure(cause: Cause, span: Span) -> Failure {
    Failure {
        cause,
        span,
        within: None,
    }
}
