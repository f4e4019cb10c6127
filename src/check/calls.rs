//! Types function calls and casts.

use smallvec::smallvec;

use super::modifiers::Modification;
use super::tree::Operands;
use super::{Checked, Checker, Kind, NodeId, Slot};
use crate::builtins::{
    self, Accepts, Builtin, Exact, Form, Mismatch, Op, Reducer, Resolved, WindowFunction,
};
use crate::diagnostic::{Code, Diagnostic, Span, closest};
use crate::syntax::{ExprId, Name};
use crate::value::{Decimal, Range, Type, Value};

/// What other languages call our functions, where the last part of the name does not tell.
const FOREIGN_NAMES: &[(&str, &str)] = &[
    ("len", "string.length"),
    ("lower", "string.toLowerCase"),
    ("upper", "string.toUpperCase"),
    ("substr", "string.substring"),
    ("ifnull", "coalesce"),
    ("nvl", "coalesce"),
    ("power", "math.pow"),
    ("log", "math.ln"),
    ("ceiling", "number.ceil"),
    ("trunc", "number.truncate"),
    ("least", "number.min"),
    ("greatest", "number.max"),
    ("average", "avg"),
    ("array_agg", "collect"),
    ("collect_list", "collect"),
    ("percentile_cont", "percentile"),
    ("quantile", "percentile"),
    ("var_samp", "variance"),
    ("stddev_samp", "stddev"),
    ("first_value", "first"),
    ("last_value", "last"),
    ("dateadd", "datetime.add"),
    ("datediff", "datetime.diff"),
    ("date_trunc", "datetime.truncate"),
    ("regexp_extract", "string.extract"),
    ("regexp_substr", "string.extract"),
    ("regexextract", "string.extract"),
    ("json_extract", "json.string"),
    ("json_value", "json.string"),
    ("get_json_object", "json.string"),
    ("convert_tz", "datetime.inZone"),
    ("convert_timezone", "datetime.inZone"),
    ("converttimezone", "datetime.inZone"),
    ("timezone", "datetime.inZone"),
    ("int", "Int32"),
    ("float", "Double"),
    ("numeric", "Decimal"),
    ("str", "String"),
    ("tostring", "String"),
    ("date", "DateTime"),
];

impl Checker<'_, '_> {
    pub(super) fn call(&mut self, name: &Name, arguments: &[ExprId], span: Span) -> Checked {
        if let Some(reducer) = Reducer::named(&name.text) {
            return self.aggregate(reducer, arguments, &[], span);
        }
        if let Some(kind) = Modification::named(&name.text) {
            return self.modify(kind, arguments, span);
        }
        let cast = Type::scalar_named(&name.text);
        let spelt = match cast {
            Some(ty) => ty.scalar_name(),
            None if name.text.eq_ignore_ascii_case("decimal") => "Decimal",
            None => &name.text,
        };
        let Some(builtin) = builtins::function(spelt) else {
            return self.fail(unknown_function(name));
        };
        if !builtin.takes_count(arguments.len()) {
            let message = format!("wrong number of arguments for `{}`", builtin.signature());
            let error = Diagnostic::new(Code::ArgumentCount, message).at(span);
            return self.fail(error.with_help(format!("for example `{}`", builtin.examples[0].0)));
        }
        if builtin.exact == Exact::ToDecimal {
            self.make_exact(arguments[0]);
        }
        let mut operands = self.operands(arguments)?;
        self.fold_literal_arguments(builtin, arguments, &mut operands, span);
        if let Some(ty) = cast.filter(|ty| self.ty(operands[0]).widens_to(*ty)) {
            let widened = self.coerce(operands[0], ty)?;
            return Ok(self.respanned(widened, span));
        }
        if cast == Some(Type::DOUBLE)
            && self.is_string_literal(operands[0])
            && let Some(value) = self
                .node(operands[0])
                .as_operand()
                .text()
                .and_then(Value::non_finite)
        {
            return Ok(self.constant(value, Type::DOUBLE, span));
        }
        for param in builtin.params.iter().skip(operands.len()) {
            operands.extend(
                param
                    .default
                    .map(|n| self.constant(Value::Int(n), param.default_type(), span)),
            );
        }
        if self.has_decimals && builtin.exact.rounding().is_some() {
            if self.nature(arguments[0]).is_quotient() && self.resolve(builtin, &operands).is_ok() {
                return self.round_quotient(builtin, arguments[0], &operands, span);
            }
            self.warn_of_approximation(&arguments[..1], "rounded");
        } else if self.has_decimals && builtin.exact == Exact::Matches {
            self.warn_of_approximation(arguments, "tested for equality");
        }
        let Form::Clock(unit) = builtin.form else {
            return self.invoke(builtin, operands, span);
        };
        let mut now = self.apply(Op::Now, Operands::new(), Type::DATETIME, span);
        if let Some(&zone) = operands.first() {
            now = self.invoke(&builtins::IN_ZONE, smallvec![now, zone], span)?;
        }
        let Some(unit) = unit else { return Ok(now) };
        let unit = self.constant(Value::String(unit.to_owned()), Type::STRING, span);
        self.invoke(&builtins::TRUNCATE, smallvec![now, unit], span)
    }

    pub(super) fn invoke(
        &mut self,
        builtin: &'static Builtin,
        operands: Operands,
        span: Span,
    ) -> Checked {
        let (index, shared) = match self.resolve(builtin, &operands) {
            Ok(resolved) => return self.apply_resolved(builtin, operands, &resolved, span),
            Err(Mismatch::Type(index) | Mismatch::Null(index)) => (index, None),
            Err(Mismatch::Unshared(index, shared)) => (index, Some(shared)),
        };
        if let Some(shared) = shared {
            let what = format!("the arguments of `{}`", builtin.name);
            return self.refuse_mixed(&what, shared, operands[index]);
        }
        let param = builtin.param(index);
        let wanted = match param.accepts {
            Accepts::Fixed(ty) | Accepts::Literal(ty, _) => ty,
            Accepts::ListOf(..) => Type::INT32.list(),
            Accepts::Each(_, test) | Accepts::Shared(_, test) => [Type::DOUBLE, Type::INT32]
                .into_iter()
                .find(|ty| test(*ty))
                .unwrap_or(Type::STRING),
        };
        let needs = format!("{} for `{}`", param.accepts.describe(), param.name);
        self.refuse(
            operands[index],
            &format!("`{}`", builtin.name),
            &needs,
            wanted,
        )
    }

    pub(super) fn resolve(
        &self,
        builtin: &Builtin,
        operands: &[NodeId],
    ) -> Result<Resolved, Mismatch> {
        let mut types = self.types_together(operands);
        for (index, &id) in operands.iter().enumerate() {
            match builtin.param(index).accepts {
                Accepts::Shared(..) => {}
                Accepts::Fixed(Type::DATETIME)
                    if self.ty(id) == Type::STRING && self.fits(id, Type::DATETIME) =>
                {
                    types[index] = Type::DATETIME;
                }
                Accepts::Each(..)
                    if builtin.exact == Exact::ToDecimal && self.ty(id) == Type::NULL =>
                {
                    types[index] = Type::INT32;
                }
                _ => types[index] = self.ty(id),
            }
        }
        builtin.resolve(&types, self.scope.definitions.semantics)
    }

    pub(super) fn apply_resolved(
        &mut self,
        builtin: &'static Builtin,
        mut operands: Operands,
        resolved: &Resolved,
        span: Span,
    ) -> Checked {
        if (self.has_decimals || builtin.exact == Exact::ToDecimal)
            && let Some(exact) = self.exact_call(builtin, &operands, span)
        {
            return exact;
        }
        for (index, operand) in operands.iter_mut().enumerate() {
            *operand = self.coerce(*operand, resolved.arguments[index])?;
            if self.ty(*operand).is_list() {
                self.require_result_type(*operand)?;
            }
            if let Accepts::Literal(_, check) = builtin.param(index).accepts {
                self.literal_argument(*operand, builtin, index, check)?;
            }
        }
        if let (Form::Truncation, &[_, unit, start]) = (builtin.form, &operands[..])
            && self.node(unit).as_operand().text() != Some("week")
        {
            let (span, help) = (
                self.node(start).span,
                "leave this out, or truncate to \"week\"",
            );
            return self.reject(Code::BadArgument, span, "only a week has a first day", help);
        }
        self.warn_of_mistaken_time(builtin, &operands, span);
        if builtin.form == Form::FirstPresent && self.simplifies() {
            // What follows a value that is never null is never reached.
            let last = operands
                .iter()
                .position(|id| !self.node(*id).facts.nullable);
            operands.truncate(last.map_or(operands.len(), |last| last + 1));
            let first = operands[0];
            operands.retain(|id| !self.node(*id).as_operand().is_null());
            if operands.len() <= 1 {
                return Ok(self.respanned(operands.first().copied().unwrap_or(first), span));
            }
        }
        let ty = match (builtin.exact, operands.last()) {
            (Exact::FromJson, Some(scale)) => {
                Type::decimal_with(Decimal::DIGITS, self.node(*scale).facts.range.min as u8)
            }
            _ => resolved.result,
        };
        Ok(self.apply(Op::Call(builtin), operands, ty, span))
    }

    pub(super) fn literal_argument(
        &mut self,
        id: NodeId,
        builtin: &Builtin,
        index: usize,
        check: impl FnOnce(&Value) -> Result<Value, Diagnostic>,
    ) -> Checked<()> {
        let node = &mut self.nodes[id as usize];
        if let (Kind::Op(Op::Parameter { is_zone, .. }), Form::Conversion(_)) =
            (&mut node.kind, builtin.form)
        {
            (*is_zone, node.facts.nullable) = (true, false);
            return Ok(());
        }
        let (node, span) = (&*node, node.span);
        let checked = node
            .constant()
            .filter(|value| !value.is_null())
            .map_or_else(
                || {
                    let (name, optional) =
                        (builtin.param(index).name, builtin.param(index).optional);
                    let message = format!("`{name}` of `{}` must be a literal", builtin.name);
                    // The last example is the one with every argument.
                    let example = if optional {
                        builtin.examples.len() - 1
                    } else {
                        0
                    };
                    let help = format!("for example `{}`", builtin.examples[example].0);
                    Err(Diagnostic::new(Code::BadArgument, message).with_help(help))
                },
                check,
            );
        match checked {
            Ok(value) => self.nodes[id as usize].kind = Kind::Constant(value),
            Err(error) => return self.fail(error.at(span)),
        }
        Ok(())
    }

    pub(super) fn slice(
        &mut self,
        list: ExprId,
        start: Option<ExprId>,
        end: Option<ExprId>,
        span: Span,
    ) -> Checked {
        let list = self.operand(list)?;
        let start = start.map(|id| self.operand(id)).transpose()?;
        let mut operands: Operands = smallvec![
            list,
            start.unwrap_or_else(|| self.constant(Value::Int(0), Type::INT32, span))
        ];
        operands.extend(end.map(|id| self.operand(id)).transpose()?);
        self.subscript(&builtins::list::SLICE, operands, span)
    }

    pub(super) fn subscript(
        &mut self,
        builtin: &'static Builtin,
        operands: Operands,
        span: Span,
    ) -> Checked {
        if self.ty(operands[0]) == Type::STRING && self.collect_help(operands[0]).is_none() {
            let error = Diagnostic::new(
                Code::TypeMismatch,
                "only a list takes `[ ]`, and this is a String",
            );
            return self.fail(
                error
                    .at(self.node(operands[0]).span)
                    .with_help("write `string.substring(s, start, end)`"),
            );
        }
        self.invoke(builtin, operands, span)
    }

    pub(super) fn list_cast(&mut self, item: &Name, operand: ExprId, span: Span) -> Checked {
        let Some(ty) = Type::scalar_spelt(&item.text) else {
            let error = Diagnostic::new(
                Code::UnknownFunction,
                format!("unknown type `{}`", item.text),
            );
            return self.fail(
                error
                    .at(item.span)
                    .with_optional_help(Type::suggest(&item.text)),
            );
        };
        if matches!(self.slots[operand as usize].0, Slot::EmptyList) {
            return Ok(self.constant(Value::List(Vec::new()), ty.list(), span));
        }
        if ty.is_decimal() {
            self.make_exact(operand);
        }
        let operand = self.operand(operand)?;
        if self.node(operand).op() == Some(Op::List) {
            for item in self.node(operand).operands.clone() {
                let node = &mut self.nodes[item as usize];
                // No literal is an Int16, so a cast is the only way to write a list of them.
                let is_integer = matches!(node.constant(), Some(Value::Int(_) | Value::Null));
                if ty.is_integer() && is_integer && node.facts.range.within(Range::of_type(ty)) {
                    node.facts.ty = ty;
                } else if !self.fits(item, ty) {
                    return self.refuse(
                        item,
                        &format!("`{}`", ty.list()),
                        &format!("{ty} items"),
                        ty,
                    );
                }
            }
        } else if !self.fits(operand, ty.list()) {
            return self.refuse(
                operand,
                &format!("`{}`", ty.list()),
                "`[]`, null or a list literal",
                ty.list(),
            );
        }
        self.coerce(operand, ty.list())
    }
}

pub(super) fn unknown_function(name: &Name) -> Diagnostic {
    if let Some(function) = WindowFunction::named(&name.text) {
        let (word, parameters) = (function.name(), function.parameters());
        return Diagnostic::new(Code::BadWindow, format!("`{word}` needs a window"))
            .at(name.span)
            .with_help(format!("write `{word}({parameters}) over (order by k)`"));
    }
    let last_part = |name: &str| {
        name.rsplit('.')
            .next()
            .unwrap_or_default()
            .to_ascii_lowercase()
    };
    let wanted = last_part(&name.text);
    let names = builtins::functions()
        .map(|f| f.name)
        .chain(Reducer::ALL.map(Reducer::name))
        .chain(WindowFunction::OWN.map(WindowFunction::name))
        .chain(Modification::ALL.map(Modification::name));
    let foreign = FOREIGN_NAMES.iter().find(|(foreign, _)| *foreign == wanted);
    let similar = (names
        .clone()
        .find(|known| known.eq_ignore_ascii_case(&name.text)))
    .or(foreign.map(|(_, ours)| *ours))
    .or_else(|| names.clone().find(|known| last_part(known) == wanted))
    .or_else(|| closest(&name.text, names));
    let help = match (wanted.as_str(), similar) {
        ("if" | "iif", _) => "write `condition ? value : otherwise`".to_owned(),
        ("string_agg" | "group_concat" | "listagg", _) => {
            r#"write `list.join(collect(x order by k), ", ")`"#.to_owned()
        }
        ("not", _) => "write `!` to negate".to_owned(),
        (_, Some(similar)) => format!("did you mean `{similar}`?"),
        (_, None) => "docs/functions.md lists the functions".to_owned(),
    };
    Diagnostic::new(
        Code::UnknownFunction,
        format!("unknown function `{}`", name.text),
    )
    .at(name.span)
    .with_help(help)
}
