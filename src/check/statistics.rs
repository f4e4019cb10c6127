//! Types `aggregate(name[keys], period...)`, Drive's aggregates over a window of time.

use smallvec::smallvec;

use super::nature::Nature;
use super::ranging::{Aggregate, Statistic};
use super::tree::Operands;
use super::{
    Checked, Checker, Definitions, Failed, Kind, Node, NodeId, Path, Scope, Tree, as_written, check,
};
use crate::builtins::Op;
use crate::diagnostic::{Code, Diagnostic, Span, did_you_mean};
use crate::model::{AggregateDefinition, AttributeId, Schema};
use crate::syntax::{self, Comparison, Name};
use crate::value::Type;

const USAGE: &str = "write `AllTime`, `Current, UNIT` or `Last, N, UNIT`; a unit is Minute, Hour, Day, Month or Year";

/// Why a declared aggregate's attributes do not have the types that it needs.
pub(super) fn declaration_fault(
    schema: &Schema,
    definitions: &Definitions,
    of: &AggregateDefinition,
) -> Option<Diagnostic> {
    let require = |part: Option<&(usize, Span)>, key: &str, needs: &str, fits: fn(Type) -> bool| {
        let (index, span) = *part?;
        let ty = definitions
            .facts(schema, AttributeId::new(of.entity, index))?
            .ty;
        let error = || {
            Diagnostic::new(
                Code::TypeMismatch,
                format!("an aggregate's `{key}` needs {needs}, but this is {ty}"),
            )
        };
        (!fits(ty)).then(|| {
            error()
                .at(span)
                .with_help("name another attribute, or convert it in a derived one")
        })
    };
    require(of.value.as_ref(), "value", "a number", Type::is_number)
        .or_else(|| require(of.filter.as_ref(), "where", "a Bool", |ty| ty == Type::BOOL))
        .or_else(|| {
            require(of.time.as_ref(), "time", "a DateTime", |ty| {
                ty == Type::DATETIME
            })
        })
        .or_else(|| {
            of.group_by
                .iter()
                .find_map(|part| require(Some(part), "groupBy", "a scalar", |ty| !ty.is_list()))
        })
}

impl Checker<'_, '_> {
    pub(super) fn statistic(&mut self, statistic: &syntax::Statistic, span: Span) -> Checked {
        let Scope {
            schema,
            definitions,
            ..
        } = self.scope;
        let name = &statistic.name;
        let declared = schema.aggregate_named(&name.text);
        let Some(declared) = declared.filter(|own| self.scope.sees(own.is_hidden)) else {
            let open = schema.aggregates.iter().filter(|own| !own.is_hidden);
            let known = did_you_mean(&name.text, open.map(|own| own.name.as_str()));
            let error = Diagnostic::new(
                Code::UnknownName,
                format!("the model declares no aggregate `{}`", name.text),
            );
            return self.fail(
                error
                    .at(name.span)
                    .with_help("declare it under \"aggregates\"")
                    .with_optional_help(known),
            );
        };
        let of = declared
            .definition
            .as_ref()
            .filter(|of| declaration_fault(schema, definitions, of).is_none())
            .ok_or(Failed)?;
        for (key, (index, _)) in statistic.keys.iter().zip(&of.group_by) {
            let group = definitions.facts(schema, AttributeId::new(of.entity, *index));
            if group.is_some_and(|group| group.ty.is_decimal()) {
                self.make_exact(*key);
            }
        }
        let mut keys = self.operands(&statistic.keys)?;
        self.refuse_nesting(span)?;
        if keys.len() != of.group_by.len() {
            let names: Vec<_> = of
                .group_by
                .iter()
                .map(|(at, _)| {
                    syntax::print_name(schema.shown_name(AttributeId::new(of.entity, *at)))
                })
                .collect();
            let written = if names.is_empty() {
                String::new()
            } else {
                format!("[{}]", names.join(", "))
            };
            let error = Diagnostic::new(
                Code::ArgumentCount,
                format!("wrong number of keys for `{}`", name.text),
            );
            return self.fail(error.at(name.span).with_help(format!(
                "give one for each of its \"groupBy\": `{}{written}`",
                name.text
            )));
        }
        let start = period_start(&statistic.period, span).or_else(|error| self.fail(error))?;

        let mut groups = Vec::new();
        for (key, (index, _)) in keys.iter_mut().zip(&of.group_by) {
            let mut both = [self.column(of, *index, span)?, *key];
            self.unify(&mut both, "a key and its \"groupBy\" attribute")?;
            groups.push(Tree::extract(&mut self.nodes, both[0]));
            *key = both[1];
        }
        let mut tests: Operands = of
            .filter
            .map(|(index, _)| self.column(of, index, span))
            .into_iter()
            .collect::<Checked<_>>()?;
        match (start, of.time) {
            (None, _) => {}
            (Some(start), Some((time, _))) => {
                for (comparison, bound) in [
                    (Comparison::GreaterOrEqual, start.as_str()),
                    (Comparison::LessOrEqual, "datetime.now()"),
                ] {
                    let sides = smallvec![self.column(of, time, span)?, self.graft(bound, span)?];
                    tests.push(self.apply(Op::Compare(comparison), sides, Type::BOOL, span));
                }
            }
            (Some(_), None) => {
                let error = Diagnostic::new(
                    Code::BadArgument,
                    format!("`{}` has no \"time\", so it has no windows", name.text),
                );
                return self.fail(
                    error
                        .at(span)
                        .with_help("declare its \"time\", or ask for `AllTime`"),
                );
            }
        }
        let filter = tests
            .into_iter()
            .reduce(|a, b| self.chain(Op::And, [a, b], Type::BOOL, span));
        let value = of
            .value
            .map(|(index, _)| self.column(of, index, span))
            .transpose()?;
        let aggregate = Aggregate {
            statistic: Some(Statistic {
                name: declared.name.clone(),
                entity: of.entity,
                groups,
            }),
            ..Aggregate::new(of.reducer, Path::new())
        };
        let nature = match (value.map(|id| self.ty(id)), of.value) {
            (Some(ty), _) if ty.is_decimal() => Nature::Quotient([ty.scale(), 0]),
            (_, Some((index, _)))
                if definitions
                    .nature(AttributeId::new(of.entity, index))
                    .is_from_decimal() =>
            {
                Nature::Approximate
            }
            _ => Nature::Plain,
        };
        let total = self.build_aggregate(aggregate, &keys, [value, filter], span)?;
        self.declared_nature = Some(nature);
        self.coerce(total, Type::DOUBLE)
    }

    /// An attribute of the rows that a declared aggregate ranges over.
    fn column(&mut self, of: &AggregateDefinition, index: usize, span: Span) -> Checked {
        let id = AttributeId::new(of.entity, index);
        let facts = self
            .scope
            .definitions
            .facts(self.scope.schema, id)
            .ok_or(Failed)?;
        Ok(self.push(Node::new(Kind::Attribute(Path::new(), id), facts, span)))
    }

    /// The nodes of an expression of our own, which names no attribute, as if written at `span`.
    fn graft(&mut self, text: &str, span: Span) -> Checked<NodeId> {
        let ast = syntax::parse(text).or_else(|error| self.fail(error.at(span)))?;
        let scope = Scope {
            lints: false,
            ..self.scope
        };
        let tree = match self.simplifies() {
            true => check(&ast, text, scope, None).0,
            false => as_written(&ast, text, scope, None),
        };
        let tree = tree.ok_or(Failed)?;
        let first = self.nodes.len() as NodeId;
        for node in tree.into_nodes() {
            let operands = node.operands.iter().map(|id| first + id).collect();
            self.push(Node {
                operands,
                ..Node::new(node.kind, node.facts, span)
            });
        }
        Ok((self.nodes.len() - 1) as NodeId)
    }
}

/// The expression for the moment at which a period starts; `None` for all time.
fn period_start(period: &[Name], whole: Span) -> Result<Option<String>, Diagnostic> {
    let span = period
        .iter()
        .map(|word| word.span)
        .reduce(Span::to)
        .unwrap_or(whole);
    let refuse = |message: &str, help: &str| {
        Err(Diagnostic::new(Code::BadArgument, message)
            .at(span)
            .with_help(help))
    };
    let words: Vec<String> = period
        .iter()
        .map(|word| word.text.to_ascii_lowercase())
        .collect();
    let (count, unit) = match words.iter().map(String::as_str).collect::<Vec<_>>()[..] {
        ["alltime"] => return Ok(None),
        ["current", unit @ ("hour" | "day" | "month" | "year")] => {
            return Ok(Some(format!(
                "datetime.truncate(datetime.now(), \"{unit}\")"
            )));
        }
        ["current", "minute"] => {
            return refuse(
                "`Current` takes no `Minute`",
                "write `Last, 10, Minute`, or `Current, Hour`",
            );
        }
        ["last", count, unit] => (count.parse::<u32>().unwrap_or(0), unit),
        _ => return refuse("this is not a period", USAGE),
    };
    // A window is a number of buckets. One whole unit is counted in buckets of the next smaller.
    Ok(Some(match (unit, count) {
        ("minute", 10..=60) if count % 10 == 0 => ten_minute_buckets(count / 10),
        ("minute", _) => {
            return refuse(
                "minutes go in buckets of 10, within the last hour",
                "write 10, 20, 30, 40, 50 or 60",
            );
        }
        ("hour", 1) => ten_minute_buckets(6),
        ("hour", 2..=24) => fixed_buckets(count, "hour", 30),
        ("hour", _) => {
            return refuse(
                "hours are counted within the last day",
                "write a number from 1 to 24",
            );
        }
        ("day", 1) => fixed_buckets(24, "hour", 30),
        ("day", 2..=31) => fixed_buckets(count, "day", 720),
        ("day", _) => {
            return refuse(
                "days are counted within the last month",
                "write a number from 1 to 31",
            );
        }
        ("month", 1) => fixed_buckets(30, "day", 720),
        ("month", 2..=12) => month_buckets(count),
        ("month", _) => {
            return refuse(
                "months are counted within the last year",
                "write a number from 1 to 12",
            );
        }
        ("year", 1) => month_buckets(12),
        ("year", _) => {
            return refuse(
                "only the last year is kept",
                "write `Last, 1, Year`, or `AllTime`",
            );
        }
        _ => return refuse("this is not a period", USAGE),
    }))
}

// The current bucket counts as one of the window's once it is at least half past. So each window
// starts its count of buckets before the boundary that is nearest to now.

fn ten_minute_buckets(count: u32) -> String {
    let past_the_hour = "(datetime.minute(datetime.now()) + 5) / 10 * 10";
    format!(
        "datetime.add(datetime.truncate(datetime.now(), \"hour\"), {past_the_hour} - {}, \"minute\")",
        10 * count
    )
}

fn fixed_buckets(count: u32, unit: &str, half_in_minutes: u32) -> String {
    format!(
        "datetime.add(datetime.truncate(datetime.add(datetime.now(), {half_in_minutes}, \"minute\"), \"{unit}\"), -{count}, \"{unit}\")"
    )
}

fn month_buckets(count: u32) -> String {
    let first = "datetime.truncate(datetime.now(), \"month\")";
    let hours_until = |end: &str| format!("datetime.diff({first}, {end}, \"hour\")");
    let (past, all) = (
        hours_until("datetime.now()"),
        hours_until(&format!("datetime.add({first}, 1, \"month\")")),
    );
    format!("datetime.add({first}, (2 * {past} >= {all} ? 1 : 0) - {count}, \"month\")")
}
