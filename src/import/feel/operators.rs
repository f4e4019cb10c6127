//! FEEL's logic, comparisons, `in` and arithmetic.

use super::Feel;
use super::item::{Item, Shape};
use crate::import::fragment::Fragment;
use crate::import::idioms::Search;
use crate::import::{Translated, refuse};
use crate::value::Type;

impl Feel<'_> {
    /// Items joined by `and` or `or`.
    pub(super) fn logic(&self, word: &str, items: &[Item]) -> Translated {
        let parts = items
            .iter()
            .map(|item| self.truth(item))
            .collect::<Translated<Vec<_>>>()?;
        let separator = if word == "and" { " && " } else { " || " };
        Ok(self
            .writer
            .join(["", separator, ""], &parts)?
            .giving(Type::BOOL))
    }

    pub(super) fn choose(
        &self,
        condition: &Item,
        then: &Item,
        otherwise: &Item,
    ) -> Translated<Item> {
        let like = then.scalar_type().or(otherwise.scalar_type());
        let (a, b) = (self.value(then, like)?, self.value(otherwise, like)?);
        let a = if b.is_null() {
            self.writer.typed(&a, Type::BOOL)?
        } else {
            a
        };
        let chosen = self
            .writer
            .fill("{0} ? {1} : {2}", &[&self.truth(condition)?, &a, &b])?;
        let is_date = [then, otherwise]
            .iter()
            .all(|arm| arm.is_date() || arm.is_null())
            && !a.is(Type::BOOL);
        Ok(Item {
            span: chosen.span,
            shape: if is_date {
                Shape::Date(chosen)
            } else {
                Shape::Value(chosen)
            },
        })
    }

    pub(super) fn compare(&self, operator: &str, left: &Item, right: &Item) -> Translated {
        let (operator, is_equality) = (
            if operator == "=" { "==" } else { operator },
            matches!(operator, "=" | "!="),
        );
        let template = format!("{{0}} {operator} {{1}}");
        let like = left.scalar_type().or(right.scalar_type());
        let [a, b] = match self.comparable_durations(left, right)? {
            Some(sides) if is_equality => {
                return self.unless_null(
                    &sides.each_ref(),
                    self.writer.fill(&template, &sides.each_ref())?,
                );
            }
            Some(sides) => sides,
            None if left.is_null() || right.is_null() => {
                if !is_equality {
                    return self.writer.uel("Bool(null)", left.span.to(right.span));
                }
                [self.value(left, like)?, self.value(right, like)?]
            }
            None if is_equality && (left.is_list() || right.is_list()) => {
                [self.list(left, like)?, self.list(right, like)?]
            }
            None => [
                self.scalar(left, Type::DOUBLE)?,
                self.scalar(right, Type::DOUBLE)?,
            ],
        };
        if let (Some(x), Some(y)) = (a.ty, b.ty)
            && x.common(y).is_none()
        {
            // Values of different kinds are neither equal nor unequal.
            if a.nullable || b.nullable || x == Type::DATETIME || y == Type::DATETIME {
                return refuse(
                    a.span.to(b.span),
                    format!("FEEL gives null for a comparison of {x} with {y}"),
                    "convert one side",
                );
            }
            return self.writer.uel("Bool(null)", a.span.to(b.span));
        }
        Ok(self.writer.fill(&template, &[&a, &b])?.giving(Type::BOOL))
    }

    pub(super) fn within(&self, value: &Item, bounds: [(&str, &Item); 2]) -> Translated {
        let [low, high] =
            bounds.map(|(operator, bound)| self.compare(operator, value, bound).map(Item::from));
        self.logic("and", &[low?, high?])
    }

    /// `value in tests`.
    pub(super) fn passes(&self, value: &Item, tests: &Item) -> Translated {
        match &tests.shape {
            Shape::Test(operator, bound) => self.compare(operator, value, bound),
            Shape::Range(ends) => self.within(
                value,
                ends.each_ref().map(|(operator, bound)| (*operator, bound)),
            ),
            _ if value.is_list() => refuse(
                value.span,
                "UEL's lists do not nest",
                "compare lists with `=`",
            ),
            Shape::List(items) if items.is_empty() => self.writer.uel("false", tests.span),
            Shape::List(items) => {
                let sought = value
                    .fragment()
                    .filter(|sought| !sought.is_null() && !sought.is(Type::DATETIME));
                let is_plain = |item: &Item| {
                    item.fragment().is_some_and(|item| {
                        !item.nullable && !item.is_list() && !item.is(Type::DATETIME)
                    })
                };
                match sought {
                    Some(sought) if items.iter().all(is_plain) => {
                        let how = Search {
                            has_no_nulls: true,
                            negated: false,
                        };
                        self.writer.search(&self.value(tests, None)?, sought, how)
                    }
                    _ => {
                        let outcomes = items
                            .iter()
                            .map(|test| self.passes(value, test).map(Item::from));
                        self.logic("or", &outcomes.collect::<Translated<Vec<_>>>()?)
                    }
                }
            }
            Shape::Value(other) if !other.is_null() && other.known_type()?.is_list() => {
                self.writer.holds(other, &self.value(value, None)?)
            }
            _ => self.compare("=", value, tests),
        }
    }

    pub(super) fn negate(&self, item: &Item) -> Translated<Item> {
        if let Some(negated) = self.scaled_duration(item, -1)? {
            return Ok(negated);
        }
        let literal = item.fragment().and_then(Fragment::integer);
        match literal {
            Some(literal) => self.writer.integer(-literal, item.span),
            None => self
                .writer
                .fill("-{0}", &[&self.double(item)?])
                .map(|negated| negated.giving(Type::DOUBLE)),
        }
        .map(Item::from)
    }

    pub(super) fn arithmetic(&self, operator: &str, left: &Item, right: &Item) -> Translated<Item> {
        if let Some(temporal) = self.temporal_arithmetic(operator, left, right)? {
            return Ok(temporal);
        }
        let template = if operator == "**" {
            "math.pow({0}, {1})".to_owned()
        } else {
            format!("{{0}} {operator} {{1}}")
        };
        if operator == "+" && (left.is(Type::STRING) || right.is(Type::STRING)) {
            let joined = self.writer.fill(
                &template,
                &[
                    &self.scalar(left, Type::STRING)?,
                    &self.scalar(right, Type::STRING)?,
                ],
            )?;
            return Ok(joined.giving(Type::STRING).into());
        }
        let (a, b) = (
            self.scalar(left, Type::DOUBLE)?,
            self.scalar(right, Type::DOUBLE)?,
        );
        if matches!(operator, "+" | "-") && a.ty.is_none() && b.ty.is_none() {
            // They may be strings or dates, which a cast would misread.
            return self.writer.fill(&template, &[&a, &b]).map(Item::from);
        }
        let (x, y) = (self.double(left)?, self.double(right)?);
        // One Double is enough to make the other side one.
        let sides = match (
            a.is(Type::DOUBLE) || a.integer().is_some(),
            b.is(Type::DOUBLE) || b.integer().is_some(),
        ) {
            _ if operator == "**" || a.is_decimal() || b.is_decimal() => [&a, &b],
            (true, true) => [&x, &y],
            (false, true) => [&a, &y],
            (_, false) => [&x, &b],
        };
        Ok(self
            .writer
            .fill(&template, &sides)?
            .giving(Type::DOUBLE)
            .into())
    }
}
