//! FEEL's built-in functions.

use super::Feel;
use super::item::{Item, Shape};
use crate::diagnostic::{Code, Diagnostic, Span};
use crate::import::{Translated, refuse};
use crate::value::Type;

/// Functions whose arguments all have one type: the signature, that type, and the translation.
const PLAIN: &[(&str, Type, &str)] = &[
    ("string length(string)", Type::STRING, "string.length({0})"),
    (
        "upper case(string)",
        Type::STRING,
        "string.toUpperCase({0})",
    ),
    (
        "lower case(string)",
        Type::STRING,
        "string.toLowerCase({0})",
    ),
    (
        "contains(string,match)",
        Type::STRING,
        "string.contains({0}, {1})",
    ),
    (
        "starts with(string,match)",
        Type::STRING,
        "string.startsWith({0}, {1})",
    ),
    (
        "ends with(string,match)",
        Type::STRING,
        "string.endsWith({0}, {1})",
    ),
    (
        "substring before(string,match)",
        Type::STRING,
        "string.substring({0}, 0, number.max(string.indexOf({0}, {1}), 0))",
    ),
    (
        "substring after(string,match)",
        Type::STRING,
        "string.substring({0}, string.indexOf({0}, {1}) < 0 ? string.length({0}) : string.indexOf({0}, {1}) + string.length({1}))",
    ),
    ("abs(n)", Type::DOUBLE, "number.abs({0})"),
    ("sqrt(number)", Type::DOUBLE, "math.sqrt({0})"),
    ("log(number)", Type::DOUBLE, "math.ln({0})"),
    ("exp(number)", Type::DOUBLE, "math.exp({0})"),
    (
        "modulo(dividend,divisor)",
        Type::DOUBLE,
        "number.floorMod({0}, {1})",
    ),
    (
        "day of year(date)",
        Type::DATETIME,
        "datetime.dayOfYear({0})",
    ),
    (
        "week of year(date)",
        Type::DATETIME,
        "datetime.weekOfYear({0})",
    ),
    (
        "day of week(date)",
        Type::DATETIME,
        "datetime.format({0}, \"%A\")",
    ),
    (
        "month of year(date)",
        Type::DATETIME,
        "datetime.format({0}, \"%B\")",
    ),
];

/// The others. `?` marks an optional parameter, and `...` one that repeats.
const SPECIAL: &[&str] = &[
    "not(negand)",
    "boolean(from)",
    "string(from)",
    "number(from,grouping separator?,decimal separator?)",
    "even(number)",
    "odd(number)",
    "substring(string,start position,length?)",
    "matches(input,pattern,flags?)",
    "replace(input,pattern,replacement)",
    "decimal(n,scale)",
    "floor(n,scale?)",
    "ceiling(n,scale?)",
    "round up(n,scale?)",
    "round down(n,scale?)",
    "round half up(n,scale?)",
    "round half down(n,scale?)",
    "and(list...)",
    "or(list...)",
    "all(list...)",
    "any(list...)",
    "sum(list...)",
    "mean(list...)",
    "product(list...)",
    "min(list...)",
    "max(list...)",
    "count(list)",
    "list contains(list,element)",
    "index of(list,match)",
    "reverse(list)",
    "distinct values(list)",
    "flatten(list)",
    "concatenate(list...)",
    "union(list...)",
    "append(list,item...)",
    "sublist(list,start position,length?)",
    "remove(list,position)",
    "list replace(list,position,newItem)",
    "insert before(list,position,newItem)",
    "string join(list,delimiter?)",
    "date(from)",
    "date(year,month,day)",
    "date and time(from)",
    "date and time(date,time)",
    "time(from...)",
    "duration(from)",
    "years and months duration(from,to)",
    "now()",
    "today()",
];

fn signatures(name: &str) -> impl Iterator<Item = &'static str> {
    let all = PLAIN
        .iter()
        .map(|(signature, ..)| *signature)
        .chain(SPECIAL.iter().copied());
    all.filter(move |signature| {
        signature
            .strip_prefix(name)
            .is_some_and(|rest| rest.starts_with('('))
    })
}

pub(super) fn exists(name: &str) -> bool {
    signatures(name).next().is_some()
}

/// The arguments in the order of a signature's parameters, if they fit it.
fn bind(signature: &str, arguments: &[(Option<String>, Item)]) -> Option<Vec<Item>> {
    let parameters: Vec<_> = signature
        .split(['(', ',', ')'])
        .skip(1)
        .filter(|name| !name.is_empty())
        .collect();
    let required = parameters
        .iter()
        .filter(|name| !name.ends_with('?'))
        .count();
    if arguments.len() < required
        || (arguments.len() > parameters.len() && !signature.contains("..."))
    {
        return None;
    } else if arguments.iter().all(|(name, _)| name.is_none()) {
        return Some(arguments.iter().map(|(_, item)| item.clone()).collect());
    }
    let named = |index: usize| {
        let wanted = parameters.get(index)?.trim_end_matches(['?', '.']);
        arguments
            .iter()
            .find(|(name, _)| name.as_deref() == Some(wanted))
            .map(|(_, item)| item.clone())
    };
    (0..arguments.len()).map(named).collect()
}

impl Feel<'_> {
    pub(super) fn call(
        &self,
        name: &str,
        arguments: Vec<(Option<String>, Item)>,
        span: Span,
    ) -> Translated<Item> {
        let Some((signature, arguments)) =
            signatures(name).find_map(|signature| Some((signature, bind(signature, &arguments)?)))
        else {
            let error = Diagnostic::new(
                Code::ArgumentCount,
                format!("these arguments do not fit what `{name}` can be translated with"),
            );
            return Err(error.at(span).with_help(format!(
                "write {}",
                signatures(name)
                    .collect::<Vec<_>>()
                    .join(" or ")
                    .replace(',', ", ")
            )));
        };
        if let Some((_, ty, template)) = PLAIN.iter().find(|(plain, ..)| *plain == signature) {
            let parts = arguments.iter().map(|item| {
                if *ty == Type::DOUBLE {
                    self.double(item)
                } else {
                    self.scalar(item, *ty)
                }
            });
            let parts = parts.collect::<Translated<Vec<_>>>()?;
            return self
                .writer
                .fill(template, &parts.iter().collect::<Vec<_>>())
                .map(Item::from);
        }
        let writer = self.writer;
        match (name, &arguments[..]) {
            ("date", [from]) => self.date(from),
            ("date", parts) => {
                let parts = parts
                    .iter()
                    .map(|part| self.whole_number(part))
                    .collect::<Translated<Vec<_>>>()?;
                self.real_date(
                    writer.join(["datetime.of(", ", ", ")"], &parts)?,
                    parts.iter().all(|part| part.integer().is_some()),
                )
            }
            ("date and time", [from]) => self.moment(from),
            ("date and time" | "time", _) => refuse(
                span,
                "UEL has no times of day",
                "use the `hour` and `minute` of a date and time",
            ),
            ("duration", [from]) => self.duration(from),
            ("years and months duration", [from, to]) => {
                let ends = [
                    &self.scalar(from, Type::DATETIME)?,
                    &self.scalar(to, Type::DATETIME)?,
                ];
                Ok(Item {
                    shape: Shape::Months(writer.fill("datetime.diff({0}, {1}, \"month\")", &ends)?),
                    span,
                })
            }
            ("now", _) => writer.uel("datetime.now()", span).map(Item::from),
            ("today", _) => self.real_date(writer.uel("datetime.today()", span)?, false),
            ("index of", [list, sought]) => self.positions(list, sought),
            _ => self.other_call(name, &arguments, span).map(Item::from),
        }
    }

    fn other_call(&self, name: &str, arguments: &[Item], span: Span) -> Translated {
        let writer = self.writer;
        match (name, arguments) {
            ("not", [value]) => Ok(writer
                .fill("!{0}", &[&self.truth(value)?])?
                .giving(Type::BOOL)),
            ("boolean", [value]) if value.is(Type::BOOL) => self.truth(value),
            ("boolean", [text]) => writer.fill("Bool({0})", &[&self.scalar(text, Type::STRING)?]),
            ("string", [value]) => self.text(value),
            ("number", [from, separators @ ..]) => self.parse_number(from, separators),
            ("even" | "odd", [number]) => {
                let number = self.double(number)?;
                let test = writer.fill(
                    &format!("number.floorMod({{0}}, 2) == {}", u8::from(name == "odd")),
                    &[&number],
                )?;
                self.unless_null(&[&number], test)
            }
            ("substring", [text, start, length @ ..]) => {
                let rest = writer.fill(
                    "string.substring({0}, {1})",
                    &[&self.scalar(text, Type::STRING)?, &self.place(start)?],
                )?;
                length.iter().try_fold(rest, |rest, length| {
                    writer.fill(
                        "string.substring({0}, 0, {1})",
                        &[&rest, &self.length(length)?],
                    )
                })
            }
            ("matches", [text, pattern, flags @ ..]) => {
                let letters = flags
                    .first()
                    .filter(|flags| !flags.is_null())
                    .map_or(Ok(""), Item::literal_text)?;
                if !matches!(letters, "" | "s") {
                    return refuse(
                        flags[0].span,
                        "UEL's patterns take no flag but `s`",
                        "write a pattern that needs none",
                    );
                }
                let plain = writer.pattern(&self.value(pattern, None)?, letters == "s")?;
                writer.fill(
                    "string.matches({0}, {1})",
                    &[
                        &self.scalar(text, Type::STRING)?,
                        &writer.string(&plain, pattern.span)?,
                    ],
                )
            }
            ("replace", [text, old, new]) => {
                let is_pattern = old.literal_text()?.is_empty()
                    || old
                        .literal_text()?
                        .contains(|c| r"\.^$|?*+()[]{}".contains(c));
                if is_pattern || new.literal_text()?.contains(['$', '\\']) {
                    return refuse(
                        old.span.to(new.span),
                        "UEL replaces plain text, and no pattern or group",
                        "replace each plain text in turn",
                    );
                }
                writer.fill(
                    "string.replace({0}, {1}, {2})",
                    &[
                        &self.scalar(text, Type::STRING)?,
                        &self.value(old, None)?,
                        &self.value(new, None)?,
                    ],
                )
            }
            (
                "decimal" | "floor" | "ceiling" | "round up" | "round down" | "round half up"
                | "round half down",
                [number, scale @ ..],
            ) => self.round(name, number, scale.first()),
            ("and" | "or" | "all" | "any" | "sum" | "mean" | "product" | "min" | "max", _) => {
                self.reduce(name, arguments, span)
            }
            _ => self.list_call(name, arguments, span),
        }
    }

    fn list_call(&self, name: &str, arguments: &[Item], span: Span) -> Translated {
        let writer = self.writer;
        let one = |item: &Item| Item {
            shape: Shape::List(vec![item.clone()]),
            span: item.span,
        };
        match (name, arguments) {
            ("count", [list]) => writer.fill("list.size({0})", &[&self.list(list, None)?]),
            ("reverse", [list]) => writer.fill("list.reverse({0})", &[&self.list(list, None)?]),
            ("flatten" | "concatenate", lists) => self.concatenate(lists),
            ("distinct values" | "union", lists) => {
                writer.fill("list.distinct({0})", &[&self.concatenate(lists)?])
            }
            ("append", [list, items @ ..]) => self.concatenate(&[
                list.clone(),
                Item {
                    shape: Shape::List(items.to_vec()),
                    span,
                },
            ]),
            ("list contains", [list, sought]) => writer.holds(
                &self.list(list, sought.scalar_type())?,
                &self.value(sought, None)?,
            ),
            ("sublist", [list, start]) => self.at_position("{0}[{1}:]", list, start, &[]),
            ("sublist", [list, start, length]) => {
                self.at_position("{0}[{1}:][:{2}]", list, start, &[&self.length(length)?])
            }
            ("remove", [list, position]) => {
                self.at_position("{0}[:{1}] + {0}[{1}:][1:]", list, position, &[])
            }
            ("list replace", [list, position, new]) => self.at_position(
                "{0}[:{1}] + {2} + {0}[{1}:][1:]",
                list,
                position,
                &[&self.value(&one(new), list.scalar_type())?],
            ),
            ("string join", [list, delimiter @ ..]) => {
                let none = writer.string("", span)?;
                let delimiter = match delimiter
                    .first()
                    .map(|given| self.scalar(given, Type::STRING))
                    .transpose()?
                {
                    Some(given) if given.nullable => {
                        writer.fill("coalesce({0}, {1})", &[&given, &none])?
                    }
                    given => given.unwrap_or(none),
                };
                if list.scalar_type().is_some_and(|ty| ty != Type::STRING) {
                    return refuse(
                        list.span,
                        "FEEL joins only strings",
                        "convert each item with `string`",
                    );
                }
                writer.fill(
                    "list.join({0}, {1})",
                    &[&self.list(list, Some(Type::STRING))?, &delimiter],
                )
            }
            _ => refuse(
                span,
                format!("FEEL's specifications disagree on where `{name}` puts the item"),
                "write it with `concatenate` and `sublist`",
            ),
        }
    }

    /// A count of items or characters. UEL would take a negative one from the end.
    fn length(&self, length: &Item) -> Translated {
        let count = self.whole_number(length)?;
        if count.integer().is_some_and(|count| count >= 0) {
            Ok(count)
        } else {
            self.writer.fill("number.max({0}, 0)", &[&count])
        }
    }

    /// `string(from)`.
    fn text(&self, item: &Item) -> Translated {
        let value = self.writer.typed(&self.value(item, None)?, Type::STRING)?;
        match item.is(Type::DATETIME) {
            true if item.is_date() => self
                .writer
                .fill("datetime.format({0}, \"%Y-%m-%d\")", &[&value]),
            true => self
                .writer
                .fill("string.replace(String({0}), \" \", \"T\")", &[&value]),
            false => self.writer.plain_text(&value),
        }
    }
}
