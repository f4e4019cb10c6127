//! What a part of a FEEL expression stands for, and how it becomes a UEL value.

use super::Feel;
use crate::diagnostic::Span;
use crate::import::fragment::Fragment;
use crate::import::{Translated, refuse};
use crate::value::Type;

#[derive(Clone)]
pub(super) struct Item {
    pub(super) shape: Shape,
    pub(super) span: Span,
}

/// All but the first are what UEL has no type for, kept apart until something uses them.
#[derive(Clone)]
pub(super) enum Shape {
    /// A whole number stays an integer until arithmetic or the result needs a Double.
    Value(Fragment),
    /// A DateTime that is a midnight.
    Date(Fragment),
    /// A list whose items are written out.
    List(Vec<Item>),
    /// A comparison that lacks its left side.
    Test(String, Box<Item>),
    Range(Box<[(&'static str, Item); 2]>),
    Months(Fragment),
    Seconds(i64),
    /// The time from one moment to another.
    Elapsed(Box<[Fragment; 2]>),
}

impl From<Fragment> for Item {
    fn from(fragment: Fragment) -> Self {
        Self {
            span: fragment.span,
            shape: Shape::Value(fragment),
        }
    }
}

impl Item {
    pub(super) fn fragment(&self) -> Option<&Fragment> {
        match &self.shape {
            Shape::Value(fragment) | Shape::Date(fragment) => Some(fragment),
            _ => None,
        }
    }

    pub(super) fn is_null(&self) -> bool {
        self.fragment().is_some_and(Fragment::is_null)
    }

    pub(super) fn is(&self, ty: Type) -> bool {
        self.fragment().is_some_and(|fragment| fragment.is(ty))
    }

    pub(super) fn is_list(&self) -> bool {
        matches!(self.shape, Shape::List(_)) || self.fragment().is_some_and(Fragment::is_list)
    }

    pub(super) fn is_date(&self) -> bool {
        matches!(self.shape, Shape::Date(_))
    }

    pub(super) fn literal_text(&self) -> Translated<&str> {
        match self
            .fragment()
            .and_then(|fragment| fragment.string.as_deref())
        {
            Some(text) => Ok(text),
            None => refuse(
                self.span,
                "this must be a string literal",
                "write the text in the rule",
            ),
        }
    }

    /// The type of a list's items, or of a scalar, as far as it is written.
    pub(super) fn scalar_type(&self) -> Option<Type> {
        match &self.shape {
            Shape::List(items) => items.iter().find_map(Self::scalar_type),
            _ => self.fragment()?.ty.map(Type::scalar),
        }
    }
}

impl Feel<'_> {
    /// The item as a UEL value. A list with no typed item becomes a list of `like`.
    pub(super) fn value(&self, item: &Item, like: Option<Type>) -> Translated {
        let value = match &item.shape {
            Shape::Value(fragment) | Shape::Date(fragment) => fragment.clone(),
            Shape::List(items) => {
                if let Some(inner) = items.iter().find(|item| item.is_list()) {
                    return refuse(inner.span, "UEL's lists do not nest", "write one flat list");
                }
                let items = items
                    .iter()
                    .map(|item| self.value(item, None))
                    .collect::<Translated<Vec<_>>>()?;
                let cast = format!("List({})([", like.unwrap_or(Type::DOUBLE));
                let brackets = if items.iter().all(Fragment::is_null) {
                    [&cast, ", ", "])"]
                } else {
                    ["[", ", ", "]"]
                };
                self.writer
                    .join(brackets, &items)
                    .map_err(|error| error.at(item.span))?
            }
            Shape::Test(..) | Shape::Range(_) => {
                return refuse(
                    item.span,
                    "a range or a test is not a value in UEL",
                    "put it after `in`",
                );
            }
            _ => {
                return refuse(
                    item.span,
                    "a duration is not a value in UEL",
                    "compare it with a `duration(...)`, or take its `days` or `months`",
                );
            }
        };
        Ok(value.at(item.span))
    }

    /// The item where a scalar of some type is wanted. A list of one item is that item.
    pub(super) fn scalar(&self, item: &Item, ty: Type) -> Translated {
        match &item.shape {
            Shape::List(items) if items.len() == 1 => self.scalar(&items[0], ty),
            _ => self.writer.typed(&self.value(item, None)?, ty),
        }
    }

    /// The item where a list is wanted. A scalar is a list of one item.
    pub(super) fn list(&self, item: &Item, like: Option<Type>) -> Translated {
        let value = self.writer.typed(
            &self.value(item, like)?,
            like.unwrap_or(Type::DOUBLE).list(),
        )?;
        match value.ty {
            Some(ty) if !ty.is_list() => self.writer.fill("[{0}]", &[&value]),
            _ => Ok(value),
        }
    }

    /// A number that keeps a fraction. A Decimal stays one, since it is as exact as FEEL's own.
    pub(super) fn double(&self, item: &Item) -> Translated {
        let number = self.scalar(item, Type::DOUBLE)?;
        match (number.integer(), number.ty) {
            (Some(literal), _) => self.writer.uel(format!("{literal}.0"), number.span),
            (_, Some(ty)) if ty == Type::DOUBLE || ty.is_decimal() => Ok(number),
            (_, Some(ty)) if !ty.is_number() => refuse(
                number.span,
                format!("FEEL needs a number here, but this is {ty}"),
                "convert it with `number`",
            ),
            _ => Ok(self
                .writer
                .fill("Double({0})", &[&number])?
                .giving(Type::DOUBLE)),
        }
    }

    /// A count or a position, as an integer.
    pub(super) fn whole_number(&self, item: &Item) -> Translated {
        let number = self.scalar(item, Type::INT32)?;
        if number.is_integer() {
            Ok(number)
        } else {
            self.writer.fill("Int64({0})", &[&self.double(item)?])
        }
    }

    /// A Bool, where any other value counts as null.
    pub(super) fn truth(&self, item: &Item) -> Translated {
        let value = self.scalar(item, Type::BOOL)?;
        if value.ty.is_some_and(|ty| ty != Type::BOOL) {
            self.writer.uel("Bool(null)", item.span)
        } else {
            Ok(value)
        }
    }

    /// `value`, but null if any of some parts is.
    pub(super) fn unless_null(&self, parts: &[&Fragment], value: Fragment) -> Translated {
        let tests = parts
            .iter()
            .filter(|part| part.nullable)
            .map(|part| self.writer.fill("{0} == null", &[part]));
        let tests = tests.collect::<Translated<Vec<_>>>()?;
        if tests.is_empty() {
            return Ok(value);
        }
        self.writer.fill(
            "{0} ? null : {1}",
            &[&self.writer.join(["", " || ", ""], &tests)?, &value],
        )
    }

    /// The value of the whole rule, in which every number is a Double or a Decimal.
    pub(super) fn result(&self, item: &Item) -> Translated {
        if let Shape::List(items) = &item.shape {
            let items = items.iter().map(|item| {
                if item.is_list() {
                    Ok(item.clone())
                } else {
                    self.result(item).map(Item::from)
                }
            });
            return self.value(
                &Item {
                    shape: Shape::List(items.collect::<Translated<_>>()?),
                    span: item.span,
                },
                None,
            );
        }
        let value = self.value(item, None)?;
        match value.ty {
            Some(ty) if ty.is_integer() => self.double(item),
            Some(ty) if ty.scalar().is_integer() => {
                self.writer.fill("{0} + List(Double)([])", &[&value])
            }
            _ => Ok(value),
        }
    }
}
