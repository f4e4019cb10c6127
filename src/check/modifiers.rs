//! `filter`, `total` and `earlier`, each of which changes the aggregates within its first argument.
//!
//! The exact form of a quotient is built after its call has been checked. So a modifier is only noted
//! at first, and is applied to the finished tree, to the aggregates that stand within its argument.

use super::names::OpenPath;
use super::{Aggregate, Checked, Checker, Kind, Node, Shift, Tree};
use crate::builtins::check_unit;
use crate::diagnostic::{Code, Span};
use crate::syntax::{Expr, ExprId};
use crate::value::{Type, Value};

/// Each is tried on every aggregate.
const MOST_MODIFIERS: usize = 1000;
/// More units than this take any moment out of range.
const LARGEST_SHIFT: i64 = i32::MAX as i64;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Modification {
    Filter,
    Total,
    Earlier,
}

pub(super) struct Modifier {
    call: Span,
    /// Where its first argument stands.
    within: Span,
    change: Change,
}

enum Change {
    /// A condition, and the to-many paths in it.
    Filter(Tree, Vec<OpenPath>),
    Total(Vec<Tree>),
    Earlier(Shift),
}

impl Modification {
    pub(super) const ALL: [Self; 3] = [Self::Filter, Self::Total, Self::Earlier];

    pub(super) fn name(self) -> &'static str {
        match self {
            Self::Filter => "filter",
            Self::Total => "total",
            Self::Earlier => "earlier",
        }
    }

    pub(super) fn named(name: &str) -> Option<Self> {
        Self::ALL.into_iter().find(|own| own.name() == name)
    }

    fn example(self) -> &'static str {
        match self {
            Self::Filter => "for example `filter(sum(total), country == \"USA\")`",
            Self::Total => "for example `total(sum(total))`, or `total(revenue, country)`",
            Self::Earlier => "for example `earlier(sum(total), placed, 1, \"year\")`",
        }
    }
}

fn first_within(spans: &[Span], outer: Span) -> Option<Span> {
    let later = spans
        .iter()
        .rev()
        .take_while(|span| span.start() >= outer.start());
    later
        .filter(|span| span.end() <= outer.end())
        .last()
        .copied()
}

impl Checker<'_, '_> {
    pub(super) fn modify(
        &mut self,
        kind: Modification,
        arguments: &[ExprId],
        span: Span,
    ) -> Checked {
        let name = kind.name();
        let (counts, parameters) = match kind {
            Modification::Filter => (2..=2, "m, condition"),
            Modification::Total => (1..=usize::MAX, "m[, key, ...]"),
            Modification::Earlier => (4..=4, "m, time, n, unit"),
        };
        if !counts.contains(&arguments.len()) {
            let message = format!("wrong number of arguments for `{name}({parameters})`");
            return self.reject(Code::ArgumentCount, span, &message, kind.example());
        }
        // A call is checked again where its literals become Decimals.
        if self.modifiers.iter().any(|known| known.call == span) {
            return self.operand(arguments[0]);
        }
        let (operands, within) = (self.operands(arguments)?, self.span_of(arguments[0]));
        if self.modifiers.len() == MOST_MODIFIERS {
            let message = format!("this is past the limit of {MOST_MODIFIERS} such calls");
            return self.reject(Code::Limit, span, &message, "move some into measures");
        }
        if let Some(window) = first_within(&self.windows, span) {
            let message = format!("a window cannot stand inside `{name}`");
            let help =
                format!("put `{name}` inside the window, as in `sum({name}(...)) over (...)`");
            return self.reject(Code::BadWindow, window, &message, &help);
        }
        if first_within(&self.aggregates, within).is_none() {
            let message = format!("`{name}` needs a measure or an aggregate");
            return self.reject(Code::BadMeasure, within, &message, kind.example());
        }
        let paths = self.claim_paths(Span::new(within.end(), span.end()));
        if kind != Modification::Filter {
            self.summarize_by(name, span)?;
        }
        let change = match kind {
            Modification::Filter => Change::Filter(self.condition(arguments[1])?, paths),
            Modification::Total => {
                let keys = arguments[1..].iter().map(|key| self.scalar_key(*key));
                Change::Total(keys.collect::<Checked<_>>()?)
            }
            Modification::Earlier => Change::Earlier(self.shift(&arguments[1..])?),
        };
        self.modifiers.push(Modifier {
            call: span,
            within,
            change,
        });
        Ok(operands[0])
    }

    fn condition(&mut self, id: ExprId) -> Checked<Tree> {
        if let Some(inner) = first_within(&self.aggregates, self.span_of(id)) {
            let message = "an aggregate cannot stand in the condition of `filter`";
            let help = "make it a derived attribute of its entity, and test that";
            return self.reject(Code::MisplacedAggregate, inner, message, help);
        }
        let condition = self.operand(id)?;
        self.require(condition, Type::BOOL, "the condition of `filter`")?;
        self.extract(condition, Type::BOOL)
    }

    fn shift(&mut self, arguments: &[ExprId]) -> Checked<Shift> {
        let (help, time) = (Modification::Earlier.example(), self.operand(arguments[0])?);
        let spans = [0, 1, 2].map(|index| self.span_of(arguments[index]));
        let is_name = matches!(self.ast.nodes[arguments[0] as usize].0, Expr::Path(_));
        let time =
            (self.node(time).attribute()).filter(|_| is_name && self.ty(time) == Type::DATETIME);
        let Some(time) = time else {
            let message = "`time` of `earlier` must be a DateTime attribute";
            return self.reject(Code::BadMeasure, spans[0], message, help);
        };
        let Some(Value::Int(count @ -0x7FFF_FFFF..=LARGEST_SHIFT)) =
            self.constant_of(arguments[1])?
        else {
            let message = "`n` of `earlier` must be a whole literal, within the range of an Int32";
            return self.reject(Code::BadArgument, spans[1], message, help);
        };
        let Some(unit @ Value::String(_)) = self.constant_of(arguments[2])? else {
            return self.reject(
                Code::BadArgument,
                spans[2],
                "`unit` of `earlier` must be a literal",
                help,
            );
        };
        let unit = check_unit(&unit).or_else(|error| self.fail(error.at(spans[2])))?;
        Ok(Shift {
            time,
            count,
            unit: unit.to_string(),
            by_day: None,
            moves: None,
        })
    }

    #[inline]
    pub(super) fn apply_modifiers(&mut self, tree: &mut Tree) -> Checked<()> {
        if self.modifiers.is_empty() {
            return Ok(());
        }
        let modifiers = std::mem::take(&mut self.modifiers);
        tree.change(&mut |node: &mut Node| {
            let (Kind::Aggregate(aggregate), span) = (&mut node.kind, node.span) else {
                return Ok(());
            };
            let mut around = modifiers
                .iter()
                .filter(|own| own.within.to(span) == own.within);
            around.try_for_each(|modifier| self.apply_modifier(modifier, aggregate, span))
        })
    }

    fn apply_modifier(
        &mut self,
        modifier: &Modifier,
        aggregate: &mut Aggregate,
        span: Span,
    ) -> Checked<()> {
        if aggregate.statistic.is_some() {
            let message = "`aggregate(...)` has rows of its own, which this cannot change";
            let help = "make it a derived attribute, and aggregate that";
            return self.reject(Code::BadMeasure, span, message, help);
        }
        match &modifier.change {
            Change::Filter(condition, paths) => {
                if let Some(stray) = paths
                    .iter()
                    .find(|open| !aggregate.rows.starts_with(&open.rows))
                {
                    let (own, other) = (self.quote(span), self.quote(stray.span));
                    let message = format!("`{other}` has many values for each row of `{own}`");
                    let help = "test a derived attribute instead, such as `any(lines.price > 1)`";
                    return self.reject(Code::DoubleCount, stray.span, &message, help);
                }
                self.count_copy(condition, modifier.call)?;
                aggregate.filter = Some(match aggregate.filter.take() {
                    Some(own) => condition.clone().both(own),
                    None => condition.clone(),
                });
            }
            Change::Total(keys) => {
                keys.iter()
                    .try_for_each(|key| self.count_copy(key, modifier.call))?;
                let kept = aggregate.kept_keys.get_or_insert_with(|| keys.clone());
                if !kept
                    .iter()
                    .all(|own| keys.iter().any(|key| key.is_same(own)))
                {
                    let message = "this `total` keeps a key that the one around it leaves out";
                    return self.reject(Code::BadMeasure, span, message, "keep that key in both");
                }
                aggregate.of_group = true;
            }
            Change::Earlier(_) if aggregate.shift.is_some() => {
                let help = "write one, with the sum of the two counts";
                return self.reject(
                    Code::BadMeasure,
                    span,
                    "`earlier` cannot stand inside another",
                    help,
                );
            }
            Change::Earlier(shift) => {
                (aggregate.shift, aggregate.of_group) = (Some(shift.clone()), true)
            }
        }
        Ok(())
    }
}
