//! Constants as SQL, in forms that read alike under every connection setting.

use std::borrow::Cow;
use std::fmt::Write;

use super::template::{Context, LONGEST_GROUP};
use super::term::{Draft, TermId, Terms};
use super::{Speller, decimal, operation, template};
use crate::builtins::{Facts, Op};
use crate::sql::dialect::{Level, step};
use crate::value::{Type, Value};

/// A decimal of this many digits survives every engine's DECIMAL and double alike.
const SHORT_DIGITS: usize = 15;
const SHORT_LIMIT: f64 = 1e15;

impl<'m> Speller<'m> {
    /// A constant whose SQL has exactly its type.
    pub(in crate::sql) fn constant(&mut self, value: Cow<'m, Value>, ty: Type) -> TermId {
        // A list's item, or a key, is compared at a scale of its own.
        let ty = match &*value {
            Value::Decimal(value) if value.scale() != ty.scale() => value.ty(),
            _ => ty,
        };
        let (mark, context) = (self.graph.mark(), Context::giving(ty));
        let id = match &*value {
            Value::Null => self.apply(step::NULL, &[], context),
            Value::Bool(value) => {
                let bit = self.int(i64::from(*value));
                self.apply(step::BOOL_LITERAL, &[bit], context)
            }
            Value::Int(value) => {
                let digits = (self.graph)
                    .written(ty, |out| out.push_str(itoa::Buffer::new().format(*value)));
                match *value > i32::MAX.into() && self.settings().unsigned_literals {
                    true => self.apply(step::TYPED, &[digits], Context::giving(Type::INT64)),
                    false => digits,
                }
            }
            Value::Decimal(value) => decimal::decimal_literal(self, *value, ty),
            Value::Double(number) if !number.is_finite() => {
                let name = self.text(value.to_string());
                let literal = self.apply(step::NON_FINITE, &[name], context);
                (self[literal].traits.nan, self[literal].traits.infinite) =
                    (number.is_nan(), number.is_infinite());
                literal
            }
            Value::Double(value) => double(self, *value),
            Value::String(text) => string(self, text),
            Value::DateTime(moment) => {
                let mut text = moment.to_string();
                // Text sorts as moments do only if all of it has one width.
                if self.settings().text_dates && !text.contains('.') {
                    text += ".000";
                }
                let text = string(self, &text);
                self.apply(step::MOMENT_LITERAL, &[text], context)
            }
            Value::List(items) => match list_json(self, &value, ty) {
                Some(json) => {
                    let json = string(self, &json);
                    self.apply(step::JSON_LITERAL, &[json], context)
                }
                None => {
                    let item = |item: &Value| self.constant(Cow::Owned(item.clone()), ty.scalar());
                    let items: Terms = items.iter().map(item).collect();
                    list(self, &items, ty)
                }
            },
        };
        let id = self.graph.own(id, mark);
        let facts = Facts::of_constant(&value, ty);
        if let Value::Int(_) = *value {
            self[id].traits.width = facts.range.bits().max(if self.settings().narrow_literals {
                16
            } else {
                32
            });
        }
        self[id].facts = facts;
        self[id].constant = Some(value);
        id
    }

    pub(in crate::sql) fn int(&mut self, value: i64) -> TermId {
        let ty = if i32::try_from(value).is_ok() {
            Type::INT32
        } else {
            Type::INT64
        };
        self.constant(Cow::Owned(Value::Int(value)), ty)
    }

    pub(in crate::sql) fn bool(&mut self, value: bool) -> TermId {
        self.constant(Cow::Owned(Value::Bool(value)), Type::BOOL)
    }

    pub(in crate::sql) fn text(&mut self, value: impl Into<String>) -> TermId {
        self.constant(Cow::Owned(Value::String(value.into())), Type::STRING)
    }

    pub(in crate::sql) fn null(&mut self, ty: Type) -> TermId {
        self.constant(Cow::Owned(Value::Null), ty)
    }
}

/// The JSON that stands for a list, on an engine whose lists are JSON and that reads it exactly.
fn list_json(sql: &Speller, list: &Value, ty: Type) -> Option<String> {
    let settings = sql.settings();
    match list {
        _ if !settings.json_lists => None,
        Value::List(items) if ty.has_decimals() && !items.is_empty() => {
            let units = |item: &Value| match item.exact() {
                Some(value) => i64::try_from(value.units()).ok().map(Value::Int),
                None => Some(Value::Null),
            };
            let units = items.iter().map(units).collect::<Option<_>>();
            Some(Value::List(units.filter(|_| settings.scaled_decimals)?).to_json())
        }
        _ => Some(list.to_json()),
    }
}

/// The plainest SQL for a term, for a place where its neighbours settle its type: a Double as
/// any kind of number, a null with no cast, a DateTime that may be finer than a millisecond.
pub(super) fn bare(sql: &mut Speller, id: TermId) -> TermId {
    let (mark, facts, traits) = (sql.graph.mark(), sql[id].facts, sql[id].traits);
    let is_stored = traits.column.is_some() && !sql.settings().scaled_decimals;
    if facts.ty.is_decimal() && !is_stored && !sql[id].is_null() {
        return decimal::plain(sql, id);
    }
    let is_kept = |value: &&Cow<Value>| matches!(***value, Value::Null | Value::Double(_));
    let constant = sql[id].constant.as_ref().filter(is_kept).cloned();
    let bare = match (constant.as_deref(), traits.integer, traits.column) {
        (Some(Value::Null), ..) => {
            let null = sql.graph.word("NULL");
            sql[null].traits.width = 0;
            null
        }
        (Some(&Value::Double(value)), ..) if sql[id].traits.short => {
            sql.graph.written(facts.ty, |out| write_double(out, value))
        }
        (_, Some(integer), _) => integer,
        (_, _, Some(column)) if facts.ty.is_number() || facts.ty == Type::DATETIME => {
            sql.apply(step::READ_BARE, &[column], Context::giving(facts.ty))
        }
        _ => return id,
    };
    let bare = sql.graph.own(bare, mark);
    sql[bare].facts = facts;
    sql[bare].constant = constant;
    sql[bare].traits.column = traits.column;
    bare
}

fn double(sql: &mut Speller, value: f64) -> TermId {
    let settings = sql.settings();
    if settings.misreads_decimals && value != 0.0 && !(1e-280..1e280).contains(&value.abs()) {
        return scaled_double(sql, value);
    }
    let is_misread =
        settings.misreads_decimals && f64::from(value as i32) != value && is_near_a_tie(value);
    let mut is_short = false;
    let digits = sql.graph.written(Type::DOUBLE, |out| {
        let start = out.len();
        if is_misread {
            _ = write!(out, "{value:.17e}");
        } else {
            write_double(out, value);
        }
        let written = &out.as_bytes()[start..];
        if !written.contains(&b'e') {
            is_short = written.iter().filter(|byte| byte.is_ascii_digit()).count() <= SHORT_DIGITS;
            let needs_point = settings.dynamic_types && !written.contains(&b'.');
            out.push_str(if needs_point {
                ".0"
            } else {
                settings.double_suffix
            });
        }
    });
    let literal = sql.apply(
        step::DOUBLE_LITERAL,
        &[digits],
        Context::giving(Type::DOUBLE),
    );
    sql[literal].traits.short = is_short;
    literal
}

/// A Double near the end of its range, where old parsers lose digits, as an exact product.
fn scaled_double(sql: &mut Speller, value: f64) -> TermId {
    const EXPONENT: i32 = 200;
    let (exponent, factor) = match value.abs() < 1.0 {
        true => (-EXPONENT, " * pow(2, -200)"),
        false => (EXPONENT, " * pow(2, 200)"),
    };
    let ordinary = double(sql, value * 2_f64.powi(-exponent));
    let mut draft = Draft::default();
    draft.term(&sql.graph, ordinary, Level::Product, (5, 1));
    draft.text(factor);
    sql.graph
        .compose(&draft, Level::Product, Facts::new(Type::DOUBLE, false))
}

/// Control characters are never written raw: clients change line ends, and terminals obey them.
fn string(sql: &mut Speller, text: &str) -> TermId {
    let settings = sql.settings();
    let is_escaped = |c: char| settings.backslash_escapes && c.is_ascii();
    let is_special =
        |c: char| (c.is_control() && !is_escaped(c)) || settings.special_characters.contains(c);
    if text
        .bytes()
        .all(|byte| matches!(byte, b' '..=b'~') && !matches!(byte, b'\\' | b'\'' | b'$'))
    {
        return quoted(sql, "", text);
    }
    if !text.contains(is_special) {
        return quoted(
            sql,
            if text.is_ascii() {
                ""
            } else {
                settings.unicode_prefix
            },
            text,
        );
    }
    if !settings.escape_prefix.is_empty() {
        let escape = |c: char| match c {
            '\\' | '\n' | '\r' | '\t' => c.escape_default().to_string(),
            _ if is_special(c) => format!("\\u{:04X}", u32::from(c)),
            _ => c.to_string(),
        };
        return quoted(
            sql,
            settings.escape_prefix,
            &text.chars().map(escape).collect::<String>(),
        );
    }
    let chars: Vec<char> = text.chars().collect();
    let mut pieces = Terms::new();
    for run in chars.chunk_by(|a, b| is_special(*a) == is_special(*b)) {
        if !is_special(run[0]) {
            // With the prefix, each piece has the same collation, whatever the connection's.
            pieces.push(quoted(
                sql,
                settings.unicode_prefix,
                &String::from_iter(run),
            ));
            continue;
        }
        for run in run.chunks(LONGEST_GROUP) {
            let hex: String = String::from_iter(run)
                .bytes()
                .map(|byte| format!("{byte:02X}"))
                .collect();
            let mut operands = Terms::from_slice(&[sql.graph.word(hex)]);
            operands.extend(run.iter().map(|c| sql.int(u32::from(*c).into())));
            pieces.push(sql.apply(step::CHARACTERS, &operands, Context::giving(Type::STRING)));
        }
    }
    sql.associate(step::CONCAT, &pieces, Context::giving(Type::STRING))
}

fn quoted(sql: &mut Speller, prefix: &str, text: &str) -> TermId {
    let settings = sql.settings();
    sql.graph.written(Type::STRING, |out| {
        out.push_str(prefix);
        settings.write_quoted(out, '\'', text);
    })
}

/// A list of these items.
pub(super) fn list(sql: &mut Speller, items: &[TermId], ty: Type) -> TermId {
    if sql.settings().json_lists && items.iter().any(|id| sql[*id].traits.infinite) {
        return sql.refuse(
            "cannot hold an infinity in a list",
            "its lists are JSON, which has none",
            ty,
        );
    }
    let items = plainest(sql, items);
    let list = sql.apply(step::LIST, &items, Context::giving(ty));
    sql[list].facts = Facts::new(ty, false);
    list
}

/// Terms that an engine gives one type, with no more casts than that takes.
pub(in crate::sql) fn alike(sql: &mut Speller, ids: &[TermId]) -> Terms {
    let mut forms = plainest(sql, ids);
    if sql.settings().unsigned_literals
        && ids.iter().all(|id| sql[*id].is_constant())
        && let Some(first) = forms.iter_mut().find(|id| sql[**id].int().is_some())
    {
        *first = sql.apply(step::TYPED, &[*first], Context::giving(sql[*first].ty()));
    }
    forms
}

fn plainest(sql: &mut Speller, ids: &[TermId]) -> Terms {
    let typed = ids.iter().find(|id| !sql[**id].is_constant());
    let typed = typed
        .or_else(|| ids.iter().find(|id| !sql[**id].is_null()))
        .or(ids.first())
        .copied();
    let is_static = !sql.settings().dynamic_types;
    let may_mix = |id: &TermId| {
        let term = &sql[*id];
        term.ty() == Type::STRING && term.traits.lenient && term.traits.column.is_none()
    };
    let has_mixed_text = ids.iter().any(may_mix);
    let mut form = |id: TermId| {
        if has_mixed_text && sql[id].is_null() {
            let null = bare(sql, id);
            return sql.apply(
                step::NULL_BESIDE_TEXT,
                &[null],
                Context::giving(Type::STRING),
            );
        }
        let is_exact = sql[id].is_constant() && sql[id].ty().is_decimal();
        // Without its own type, it would leave the whole a narrower form than its neighbours expect.
        let form_of = |id: TermId| sql.settings().form_of(sql[id].ty());
        let is_wider = sql.settings().strict_decimals
            && sql[id].ty().is_decimal()
            && typed.is_some_and(|typed| form_of(id) > form_of(typed));
        let follows = Some(id) != typed
            && !is_wider
            && (sql[id].is_null() || is_exact || (is_static && sql[id].traits.short));
        if follows { bare(sql, id) } else { id }
    };
    let mut forms = Terms::from_slice(ids);
    forms.iter_mut().for_each(|id| *id = form(*id));
    forms
}

/// A number as a wider type.
pub(super) fn widened(sql: &mut Speller, id: TermId, ty: Type) -> TermId {
    if sql[id].ty() == ty || (sql[id].ty().is_integer() && ty.is_integer()) {
        return id;
    }
    let wider = operation::operation(sql, Op::Widen, &[id], Context::giving(ty));
    // A constant that does not fit fails, but only on the rows that reach it.
    let misfit = Some(id).filter(|id| sql[*id].is_constant() && !sql[wider].is_constant());
    match misfit
        .filter(|_| ty.is_decimal())
        .and_then(|id| template::deferred(sql, id))
    {
        Some(deferred) => operation::operation(sql, Op::Widen, &[deferred], Context::giving(ty)),
        None => wider,
    }
}

/// The shortest decimal that reads back as a Double. A whole one of ordinary size has no point.
fn write_double(out: &mut String, value: f64) {
    if value.abs() < SHORT_LIMIT && value as i64 as f64 == value {
        out.push_str(itoa::Buffer::new().format(value as i64));
    } else {
        _ = write!(out, "{value:?}");
    }
}

/// Whether the shortest decimal for a Double lies so near halfway to the next Double that a parser
/// which rounds twice may choose that one.
fn is_near_a_tie(value: f64) -> bool {
    const EXTRA_DIGITS: u32 = 20;
    let text = format!("{:e}", value.abs());
    let Some((mantissa, exponent)) = text.split_once('e') else {
        return false;
    };
    let digits = mantissa.replace('.', "");
    let (Ok(whole), Ok(exponent)) = (digits.parse::<u128>(), exponent.parse::<i32>()) else {
        return false;
    };
    let scaled = whole * 10_u128.pow(EXTRA_DIGITS);
    let exponent = exponent + 1 - digits.len() as i32 - EXTRA_DIGITS as i32;
    let margin = scaled >> 59;
    [scaled - margin, scaled + margin]
        .iter()
        .any(|near| format!("{near}e{exponent}").parse() != Ok(value.abs()))
}

#[cfg(test)]
mod tests {
    use super::is_near_a_tie;

    #[test]
    fn only_rare_decimals_are_near_a_tie() {
        assert!(is_near_a_tie(325.421481));
        assert!(
            ![0.0, 0.1, 0.2, 0.3, 2.5, 9.99, 1.21, 100.0]
                .into_iter()
                .any(is_near_a_tie)
        );
    }
}
