//! What `$name` gives in a template: the things that must be worked out while compiling.

use std::borrow::Cow;

use super::template::Context;
use super::term::{Builder, TermId, Terms};
use crate::builtins::{DatePiece, Unit, parse_date_format, power_of_ten, translate_pattern};
use crate::plan::Usage;
use crate::sql::dialect::{Intrinsic, lookup, step};
use crate::syntax::Comparison;
use crate::value::{DateTime, Range, Type, Value};

/// The characters that stand for themselves in every engine's date patterns.
const DATE_SEPARATORS: &str = " -/:,.";

impl Builder<'_> {
    pub(in crate::sql) fn intrinsic(
        &mut self,
        intrinsic: Intrinsic,
        arguments: &[TermId],
        context: Context,
    ) -> TermId {
        let first = arguments.first().copied().unwrap_or_default();
        match intrinsic {
            Intrinsic::Bare => self.bare(first),
            Intrinsic::Stored => self[first].traits.column.unwrap_or(first),
            Intrinsic::Type => self.type_name(
                arguments
                    .first()
                    .map_or(context.result, |id| self[*id].ty()),
            ),
            Intrinsic::TypeNamed => {
                self.type_name(Type::parse(self[first].text()).unwrap_or(Type::NULL))
            }
            Intrinsic::Min => self.int(Range::of_type(context.result).min),
            Intrinsic::Max => self.int(Range::of_type(context.result).max),
            Intrinsic::True => self.bool(true),
            Intrinsic::False => self.bool(false),
            Intrinsic::Zero => self.constant(
                Cow::Owned(Value::Int(0).widened(context.result).unwrap_or(Value::Null)),
                context.result,
            ),
            Intrinsic::Found | Intrinsic::Same => {
                let [a, b] = [first, arguments[1]].map(|id| self.without_nan(id));
                // A search has dealt with a null that it seeks.
                self[b].facts.nullable &= matches!(intrinsic, Intrinsic::Same);
                self.compare(
                    Comparison::Equal,
                    a,
                    b,
                    Context::giving(Type::BOOL).used(Usage::TEST),
                )
            }
            Intrinsic::Blanks => self.text(" \t\r\n"),
            Intrinsic::Word => match self[first].int() {
                Some(number) => self.word(itoa::Buffer::new().format(number)),
                None => self.word(String::from(self[first].text())),
            },
            Intrinsic::Keyword => self.word(self[first].text().to_uppercase()),
            Intrinsic::Size => match Unit::named(self[first].text()) {
                Unit::Months(size) | Unit::Millis(size) => self.int(size),
            },
            Intrinsic::Millis => self.epoch_millis(first),
            Intrinsic::TenTo => {
                let power = power_of_ten(self[first].int().unwrap_or_default());
                match i64::try_from(power) {
                    Ok(power) => self.int(power),
                    Err(_) => self.constant(Cow::Owned(Value::Double(power as f64)), Type::DOUBLE),
                }
            }
            Intrinsic::TenthTo => {
                let digits = self[first].int().unwrap_or_default() as usize;
                self.word(format!("0.{:0digits$}", 1))
            }
            Intrinsic::Power => {
                let power = self[first].int().unwrap_or_default();
                let zeros = power.unsigned_abs() as usize;
                self.word(match power < 0 {
                    true => format!("0.{:0zeros$}", 1),
                    false => format!("1{}", "0".repeat(zeros)),
                })
            }
            Intrinsic::Precision => self.int(self[first].ty().precision().into()),
            Intrinsic::Scale => self.int(self[first].ty().scale().into()),
            Intrinsic::Widened => self.widened(first, context.result.scalar()),
            Intrinsic::Regex => {
                let settings = self.settings();
                let pattern =
                    translate_pattern(self[first].text(), settings.regex_end).unwrap_or_default();
                // The prefix matters only to a `.`, and to an engine that refuses an empty pattern.
                let needs_prefix = pattern.is_empty() || pattern.replace("[.]", "").contains('.');
                self.text(format!(
                    "{}{pattern}",
                    if needs_prefix {
                        settings.regex_prefix
                    } else {
                        ""
                    }
                ))
            }
            Intrinsic::Format => self.formatted(first, arguments[1]),
        }
    }

    fn type_name(&mut self, ty: Type) -> TermId {
        let name = |key| lookup(self.dialect.types, key).unwrap_or_default();
        let mut scalar = Cow::Borrowed(name(ty.scalar_name()));
        if ty.has_decimals() {
            let with_precision = scalar.replace("{p}", &ty.precision().to_string());
            scalar = with_precision
                .replace("{s}", &ty.scale().to_string())
                .into();
        }
        match ty.is_list() {
            true => self.word(name("List").replace("{}", &scalar)),
            false => self.word(scalar),
        }
    }

    fn epoch_millis(&mut self, moment: TermId) -> TermId {
        if let Some(Value::DateTime(moment)) = self[moment].constant.as_deref() {
            return self.int(moment.epoch_millis());
        }
        let epoch = DateTime::from_epoch_millis(0).map_or(Value::Null, Value::DateTime);
        let epoch = self.constant(Cow::Owned(epoch), Type::DATETIME);
        self.apply(
            step::MILLIS_BETWEEN,
            &[epoch, moment],
            Context::giving(Type::INT64),
        )
    }

    /// `datetime.format`. Runs of fields and separators go to the engine's own function. Any other
    /// text stays a String of its own, so it never has to be escaped within a pattern.
    fn formatted(&mut self, moment: TermId, pattern: TermId) -> TermId {
        #[derive(PartialEq)]
        enum Run {
            Text(String),
            Pattern(String),
            Name(char),
        }
        let mut runs: Vec<Run> = Vec::new();
        for piece in parse_date_format(self[pattern].text()).unwrap_or_default() {
            match (piece, runs.last_mut()) {
                (DatePiece::Text(c), Some(Run::Pattern(run))) if DATE_SEPARATORS.contains(c) => {
                    run.push(c)
                }
                (DatePiece::Text(c), Some(Run::Text(run))) => run.push(c),
                (DatePiece::Text(c), _) => runs.push(Run::Text(c.into())),
                (DatePiece::Field(letter), last) => {
                    match (
                        lookup(self.dialect.date_fields, letter.encode_utf8(&mut [0; 4])),
                        last,
                    ) {
                        (None, _) => runs.push(Run::Name(letter)),
                        // `DD` and `DDD` side by side would be read the other way round.
                        (Some(code), Some(Run::Pattern(run))) if !run.ends_with(&code[..1]) => {
                            run.push_str(code)
                        }
                        (Some(code), _) => runs.push(Run::Pattern(code.to_owned())),
                    }
                }
            }
        }
        let context = Context::giving(Type::STRING);
        if let [] | [Run::Text(_)] = &runs[..] {
            let text = self.text(self[pattern].text().replace("%%", "%"));
            let is_present = self.apply(step::IS_NOT_NULL, &[moment], context);
            return self.case(&[is_present, text]);
        }
        let write = |run| {
            let (operation, text) = match run {
                Run::Text(text) => return self.text(text),
                Run::Pattern(pattern) => (step::FORMAT_MOMENT, pattern),
                Run::Name(letter) => (step::DATE_NAME, letter.into()),
            };
            let text = self.text(text);
            self.apply(operation, &[moment, text], context)
        };
        let pieces: Terms = runs.into_iter().map(write).collect();
        self.associate(step::CONCAT, &pieces, context)
    }
}
