//! Applies a dialect's rules: picks the first whose conditions hold, and fills its template.

use std::borrow::Cow;

use super::term::{Draft, TermId, Terms};
use super::{Speller, condition, decimal, guard, intrinsic, literal, operation};
use crate::builtins::{self, Behaviour, Builtin, Facts, Op, operator};
use crate::diagnostic::{Code, Diagnostic};
use crate::plan::Usage;
use crate::sql::dialect::{Body, Gives, Kinds, Level, Operation, Rule, Slot, Template, step};
use crate::value::{Range, Semantics, Type, Value};

/// A longer chain or argument list is split into groups, to stay within every engine's limits.
pub(in crate::sql) const LONGEST_GROUP: usize = 64;

/// What a rule can know besides its operands.
#[derive(Clone, Copy)]
pub(in crate::sql) struct Context {
    /// The type of the function being computed.
    pub(in crate::sql) result: Type,
    pub(in crate::sql) semantics: Semantics,
    pub(in crate::sql) usage: Usage,
    pub(in crate::sql) overflows: bool,
    /// Some rows may not reach it.
    pub(in crate::sql) lazy: bool,
}

impl Context {
    pub(in crate::sql) fn giving(result: Type) -> Self {
        Self {
            result,
            semantics: Semantics::Portable,
            usage: Usage::VALUE,
            overflows: false,
            lazy: false,
        }
    }

    pub(in crate::sql) fn used(self, usage: Usage) -> Self {
        Self { usage, ..self }
    }
}

/// The operands of the rule in hand.
#[derive(Clone, Copy)]
pub(in crate::sql) struct Call<'a> {
    operands: &'a [TermId],
    /// The position of the operand that repeats, and which of its values is meant.
    repeat: Option<(usize, usize)>,
    pub(in crate::sql) context: Context,
}

impl Call<'_> {
    /// The call once for each value of the operand that repeats, or once if there is none.
    pub(in crate::sql) fn each(self, variadic: Option<usize>) -> impl Iterator<Item = Self> {
        let count = variadic.map_or(1, |first| self.operands.len().saturating_sub(first));
        (0..count).map(move |index| Self {
            repeat: variadic.map(|first| (first, index)),
            ..self
        })
    }

    fn operand(self, position: usize) -> TermId {
        let repeat = self.repeat.filter(|(first, _)| *first == position);
        self.operands[position + repeat.map_or(0, |(_, index)| index)]
    }

    pub(in crate::sql) fn used(self, usage: Usage) -> Self {
        Self {
            context: self.context.used(usage),
            ..self
        }
    }
}

impl Speller<'_> {
    pub(in crate::sql) fn apply(
        &mut self,
        operation: Operation,
        operands: &[TermId],
        context: Context,
    ) -> TermId {
        let mark = self.graph.mark();
        let first = operands.first().map_or(Kinds::ALL, |id| self[*id].kinds());
        let applies = |rule: &&Rule| {
            rule.first.meets(first)
                && rule
                    .when
                    .iter()
                    .all(|c| condition::holds(self, c, rule.variadic, operands, context))
        };
        let Some(rule) = self.dialect.rules(operation).iter().find(applies) else {
            return self.refuse(
                &format!("has no SQL for `{}`", operation.name()),
                "",
                context.result,
            );
        };
        let call = Call {
            operands,
            repeat: None,
            context,
        };
        if rule.is_plain && !matches!(operation.gives(), Gives::Range(_)) {
            return body(self, rule, operation, call);
        }
        let known_present = self.present.len();
        let Some(guards) = guard::guards(self, rule, call) else {
            self.present.truncate(known_present);
            return self.null(given_facts(self, operation, call).ty);
        };
        let mut id = body(self, rule, operation, call);
        self.present.truncate(known_present);
        if !guards.is_empty() {
            let condition = self.associate(step::AND, &guards, Context::giving(Type::BOOL));
            id = case(self, &[condition, id]);
        }
        if let (Gives::Range(range), false) = (operation.gives(), self[id].is_constant()) {
            id = self.graph.own(id, mark);
            let known = self[id].facts.range;
            self[id].facts.range = Range::new(range.min.max(known.min), range.max.min(known.max));
        }
        if rule.fails && !self[id].is_constant() {
            id = self.graph.own(id, mark);
            self[id].traits.fallible = true;
        }
        self.behaviours |= Behaviour::LastDigits.when(rule.inexact);
        if let Some(warning) = rule.warning {
            let message = format!("{} {warning}", self.dialect.family[0]);
            self.notes
                .push(Diagnostic::new(Code::EngineDiffers, message).with_help(rule.help));
        }
        id
    }

    /// Applies an associative operation to any number of operands.
    pub(in crate::sql) fn associate(
        &mut self,
        operation: Operation,
        operands: &[TermId],
        context: Context,
    ) -> TermId {
        match operands {
            [only] => *only,
            _ if operands.len() <= LONGEST_GROUP => self.apply(operation, operands, context),
            _ => {
                let group = |group: &[TermId]| {
                    let group = self.associate(operation, group, context);
                    self.graph.bracketed(group)
                };
                let groups: Terms = operands.chunks(LONGEST_GROUP).map(group).collect();
                self.associate(operation, &groups, context)
            }
        }
    }

    /// Notes a compile error, and gives a stand-in so that other errors are found too.
    #[cold]
    pub(in crate::sql) fn refuse(&mut self, cause: &str, help: &str, ty: Type) -> TermId {
        let error = Diagnostic::new(
            Code::Unsupported,
            format!("{} {cause}", self.dialect.family[0]),
        );
        self.notes
            .push(error.with_optional_help(Some(help.to_owned()).filter(|help| !help.is_empty())));
        let id = self.graph.word("NULL");
        self[id].facts = Facts::new(ty, true);
        id
    }
}

#[inline]
fn body(sql: &mut Speller, rule: &Rule, operation: Operation, call: Call) -> TermId {
    match &rule.body {
        Body::Same(slot) => self::slot(sql, slot, call),
        Body::Template(template) => fill(sql, template, rule.variadic, operation, call),
        Body::Refuse(cause) => sql.refuse(cause, rule.help, call.context.result),
    }
}

#[inline]
fn given_facts(sql: &Speller, operation: Operation, call: Call) -> Facts {
    let nullable = call.operands.iter().any(|id| sql[*id].facts.nullable);
    let ty = match operation.gives() {
        Gives::First | Gives::Kept => call
            .operands
            .first()
            .map_or(call.context.result, |id| sql[*id].ty()),
        Gives::Item => return Facts::new(sql[call.operands[0]].ty().scalar(), true),
        Gives::Result => call.context.result,
        Gives::Type(ty) => ty,
        Gives::Range(range) if range.bits() < 64 => Type::INT32,
        Gives::Range(_) => Type::INT64,
    };
    Facts::new(ty, nullable)
}

fn fill(
    sql: &mut Speller,
    template: &Template,
    variadic: Option<usize>,
    operation: Operation,
    mut call: Call,
) -> TermId {
    call.context.usage = Usage::VALUE;
    let mut draft = Draft::default();
    draft.extent.stack = template.stack;
    for fill in template.fills {
        draft.text(fill.before);
        let Some(join) = fill.join else {
            let value = slot(sql, &fill.slot, call);
            draft.term(&sql.graph, value, fill.needs, (fill.stack, fill.height));
            continue;
        };
        // An operator between many values makes a tree as high as their number.
        let height = if join.starts_with(',') {
            fill.height
        } else {
            call.operands.len() as u32
        };
        for (index, call) in call.each(variadic).enumerate() {
            draft.text(if index == 0 { "" } else { join });
            let value = slot(sql, &fill.slot, call);
            draft.term(&sql.graph, value, fill.needs, (fill.stack, height));
        }
    }
    draft.text(template.tail);
    let id = sql
        .graph
        .compose(&draft, template.level, given_facts(sql, operation, call));
    sql[id].traits.subquery |= template.has_subquery;
    match (operation.gives(), sql[id].ty().is_integer()) {
        (Gives::First, true) => sql[id].traits.width = sql.graph.width(call.operands),
        (Gives::Kept, true) => sql[id].traits.width = sql.graph.width(&call.operands[..1]),
        (Gives::Item, _) => {
            let (list, item) = (sql[call.operands[0]].traits, &mut sql[id].traits);
            (item.nan, item.infinite, item.lenient, item.varies) =
                (list.nan, list.infinite, list.lenient, true);
            item.whole = list.whole;
        }
        _ => {}
    }
    id
}

fn slots(sql: &mut Speller, slots: &[Slot], call: Call) -> Terms {
    let mut terms = Terms::new();
    for slot in slots {
        terms.push(self::slot(sql, slot, call.used(Usage::VALUE)));
    }
    terms
}

#[inline]
pub(super) fn slot(sql: &mut Speller, slot: &Slot, call: Call) -> TermId {
    match slot {
        Slot::Operand(position) => call.operand(*position),
        _ => computed(sql, slot, call),
    }
}

fn computed(sql: &mut Speller, slot: &Slot, call: Call) -> TermId {
    match slot {
        Slot::Operand(position) => call.operand(*position),
        Slot::Null => sql.null(call.context.result),
        Slot::Int(value) => sql.int(*value),
        Slot::Double(value) => sql.constant(Cow::Owned(Value::Double(*value)), Type::DOUBLE),
        Slot::Text(text) => sql.text(*text),
        Slot::Operator(builtin, sides) => {
            let sides = slots(sql, sides, call);
            arithmetic(sql, builtin, sides[0], sides[1])
        }
        Slot::Compare(comparison, sides) => {
            let sides = comparands(sql, sides, call);
            operation::operation(
                sql,
                Op::Compare(*comparison),
                &sides,
                Context::giving(Type::BOOL).used(call.context.usage),
            )
        }
        Slot::Or(_) => guard::guard(sql, slot, call, false),
        Slot::Function(name, arguments) => {
            let arguments = slots(sql, arguments, call);
            match builtins::function(name) {
                Some(builtin) => invoke(sql, builtin, &arguments),
                None => sql.refuse(
                    &format!("calls the unknown `{name}`"),
                    "",
                    call.context.result,
                ),
            }
        }
        Slot::Helper(operation, [only]) => {
            let only = self::slot(sql, only, call.used(Usage::VALUE));
            sql.apply(*operation, &[only], call.context)
        }
        Slot::Helper(operation, arguments) => {
            let arguments = slots(sql, arguments, call);
            sql.apply(*operation, &arguments, call.context)
        }
        Slot::Intrinsic(intrinsic, []) => intrinsic::intrinsic(sql, *intrinsic, &[], call.context),
        Slot::Intrinsic(intrinsic, arguments) => {
            let arguments = slots(sql, arguments, call);
            intrinsic::intrinsic(sql, *intrinsic, &arguments, call.context)
        }
    }
}

pub(super) fn comparands(sql: &mut Speller, sides: &[Slot], call: Call) -> [TermId; 2] {
    let a = slot(sql, &sides[0], call.used(Usage::VALUE));
    let b = match sides[1] {
        Slot::Null => sql.null(sql[a].ty()),
        ref side => slot(sql, side, call.used(Usage::VALUE)),
    };
    let ty = sql[a].ty().common(sql[b].ty()).unwrap_or(sql[a].ty());
    [literal::widened(sql, a, ty), literal::widened(sql, b, ty)]
}

/// Arithmetic within a template, without the steps that change nothing.
pub(super) fn arithmetic(
    sql: &mut Speller,
    builtin: &'static Builtin,
    a: TermId,
    b: TermId,
) -> TermId {
    let is_sum = *builtin == operator::ADD || *builtin == operator::SUBTRACT;
    match sql[b].int() {
        _ if sql[a].ty().is_decimal() && sql[b].ty().is_decimal() => {
            decimal::exact(sql, builtin, a, b)
        }
        Some(0) if is_sum => a,
        Some(1) if *builtin == operator::MULTIPLY || *builtin == operator::DIVIDE => a,
        Some(negative @ -0x7FFF_FFFF..0) if *builtin == operator::ADD => {
            let size = sql.int(-negative);
            invoke(sql, &operator::SUBTRACT, &[a, size])
        }
        _ if sql[a].int() == Some(0) && *builtin == operator::SUBTRACT => {
            invoke(sql, &operator::NEGATE, &[b])
        }
        _ => invoke(sql, builtin, &[a, b]),
    }
}

/// A call within a template, which is typed as the checker would under portable semantics.
pub(in crate::sql) fn invoke(
    sql: &mut Speller,
    builtin: &'static Builtin,
    arguments: &[TermId],
) -> TermId {
    let types: smallvec::SmallVec<[Type; 8]> = arguments.iter().map(|id| sql[*id].ty()).collect();
    let Ok(resolved) = builtin.resolve(&types, Semantics::Portable) else {
        return sql.refuse(
            &format!("calls `{}` with {types:?}", builtin.name),
            "",
            Type::NULL,
        );
    };
    let widen = |(id, ty): (&TermId, &Type)| literal::widened(sql, *id, *ty);
    let mut arguments: Terms = arguments
        .iter()
        .zip(&resolved.arguments)
        .map(widen)
        .collect();
    let context = Context::giving(resolved.result);
    let id = operation::operation(sql, Op::Call(builtin), &arguments, context);
    if sql[id].traits.fallible
        && arguments.iter().all(|id| sql[*id].is_constant())
        && let Some(deferred) = deferred(sql, arguments[0])
    {
        arguments[0] = deferred;
        return operation::operation(sql, Op::Call(builtin), &arguments, context);
    }
    id
}

/// A constant in a form that no planner computes before a row reaches it, if the engine needs one.
pub(in crate::sql) fn deferred(sql: &mut Speller, id: TermId) -> Option<TermId> {
    let deferred = sql.apply(step::DEFERRED, &[id], Context::giving(sql[id].ty()));
    sql[deferred].facts = sql[id].facts;
    (deferred != id).then_some(deferred)
}

/// `CASE WHEN a THEN b ... END`, with an ELSE if there is a last part that is not null.
pub(in crate::sql) fn case(sql: &mut Speller, parts: &[TermId]) -> TermId {
    let (arms, otherwise) = parts.as_chunks::<2>();
    let otherwise = otherwise.first().copied().filter(|id| !sql[*id].is_null());
    let mut values = Terms::new();
    for &value in arms.iter().map(|[_, value]| value).chain(&otherwise) {
        values.push(value);
    }
    let nullable = otherwise.is_none() || values.iter().any(|id| sql[*id].facts.nullable);
    let facts = Facts::new(sql[values[0]].ty(), nullable);
    let values = literal::alike(sql, &values);

    let mut draft = Draft::default();
    draft.text("CASE");
    for (&[condition, _], &value) in arms.iter().zip(&values) {
        draft.text(" WHEN ");
        draft.term(&sql.graph, condition, Level::Any, (4, 1));
        draft.text(" THEN ");
        draft.term(&sql.graph, value, Level::Any, (6, 1));
    }
    if let Some(&value) = values.get(arms.len()) {
        if arms.len() == 1 && values.iter().all(|id| sql[*id].traits.fallible) {
            draft.text(sql.settings().idle_arm);
        }
        draft.text(" ELSE ");
        draft.term(&sql.graph, value, Level::Any, (4, 1));
    }
    draft.text(" END");
    let id = sql.graph.compose(&draft, Level::Atom, facts);
    sql[id].traits.width = sql.graph.width(&values);
    id
}
