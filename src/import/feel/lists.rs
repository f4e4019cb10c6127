//! FEEL's lists, which count from 1, and whose reducers give null if any item is null.

use super::Feel;
use super::item::{Item, Shape};
use crate::diagnostic::Span;
use crate::import::fragment::Fragment;
use crate::import::{Translated, refuse};
use crate::value::Type;

const HAS_NULL: &str = "list.size(list.indicesOf({0}, null)) > 0";

impl Feel<'_> {
    /// A position from 1, or from -1 at the end, as UEL counts it. FEEL has no position 0.
    pub(super) fn place(&self, position: &Item) -> Translated {
        let position = self.whole_number(position)?;
        match position.integer() {
            Some(0) => self.writer.uel("Int32(null)", position.span),
            Some(count) => self
                .writer
                .integer(if count > 0 { count - 1 } else { count }, position.span),
            None => self
                .writer
                .fill("{0} > 0 ? {0} - 1 : nullIf({0}, 0)", &[&position]),
        }
    }

    /// `list[index]`, where a Bool keeps all of the list or none.
    pub(super) fn index(&self, list: &Item, index: &Item) -> Translated<Item> {
        if index.is(Type::BOOL) {
            let (all, condition) = (self.list(list, None)?, self.truth(index)?);
            return self
                .writer
                .fill("{1} ? {0} : {0}[:0]", &[&all, &condition])
                .map(Item::from);
        }
        let first_or_last = index
            .fragment()
            .and_then(Fragment::integer)
            .is_some_and(|position| position.abs() == 1);
        if first_or_last && !list.is_list() && list.scalar_type().is_some() {
            return Ok(list.clone());
        }
        self.writer
            .fill("{0}[{1}]", &[&self.list(list, None)?, &self.place(index)?])
            .map(Item::from)
    }

    pub(super) fn written_items<'i>(&self, list: &'i Item) -> Translated<&'i [Item]> {
        match &list.shape {
            Shape::List(items) if !items.is_empty() => Ok(items),
            _ => refuse(
                list.span,
                "UEL has no loop over a list, so this must be written out",
                "use an aggregate over a relationship",
            ),
        }
    }

    /// The list of those items whose test is true.
    pub(super) fn keep(&self, tested: &[(Item, Item)]) -> Translated<Item> {
        let like = tested
            .iter()
            .find_map(|(_, item)| item.scalar_type())
            .unwrap_or(Type::DOUBLE);
        let part = |(test, item): &(Item, Item)| {
            let parts = [
                &self.value(test, None)?,
                &self.writer.typed(&self.result(item)?, like)?,
            ];
            self.writer.fill("[{1}][:({0} ? 1 : 0)]", &parts)
        };
        let parts = tested.iter().map(part).collect::<Translated<Vec<_>>>()?;
        self.writer.join(["", " + ", ""], &parts).map(Item::from)
    }

    /// `sum`, `min` and their like, of one list or of several arguments.
    pub(super) fn reduce(&self, name: &str, arguments: &[Item], span: Span) -> Translated {
        let items = match arguments {
            [
                Item {
                    shape: Shape::List(items),
                    ..
                },
            ] => items,
            [only] if !only.is_null() && self.value(only, None)?.known_type()?.is_list() => {
                return self.reduce_list(name, &self.value(only, None)?);
            }
            _ => arguments,
        };
        if let Some(inner) = items.iter().find(|item| item.is_list()) {
            return refuse(inner.span, "UEL's lists do not nest", "write one flat list");
        }
        let doubles = || {
            items
                .iter()
                .map(|item| self.double(item))
                .collect::<Translated<Vec<_>>>()
        };
        match (name, items) {
            ("and" | "all", []) => self.writer.uel("true", span),
            ("or" | "any", []) => self.writer.uel("false", span),
            ("and" | "all", _) => self.logic("and", items),
            ("or" | "any", _) => self.logic("or", items),
            (_, []) => self.writer.uel("Double(null)", span),
            ("sum", _) => self.writer.join(["", " + ", ""], &doubles()?),
            ("product", _) => self.writer.join(["", " * ", ""], &doubles()?),
            ("mean", _) => self.writer.fill(
                &format!("{{0}} / {}", items.len()),
                &[&self.reduce("sum", items, span)?],
            ),
            (_, [only]) => self.value(only, None),
            (_, [first, rest @ ..]) if first.is(Type::DATETIME) => {
                let template = if name == "max" {
                    "{0} >= {1} ? {0} : {0} < {1} ? {1} : null"
                } else {
                    "{0} <= {1} ? {0} : {0} > {1} ? {1} : null"
                };
                let better = |best: Fragment, item| {
                    self.writer
                        .fill(template, &[&best, &self.scalar(item, Type::DATETIME)?])
                };
                rest.iter().try_fold(self.value(first, None)?, better)
            }
            _ if items.iter().any(|item| item.is(Type::STRING)) => self.reduce_list(
                name,
                &self.value(
                    &Item {
                        shape: Shape::List(items.to_vec()),
                        span,
                    },
                    None,
                )?,
            ),
            _ => {
                let numbers = items
                    .iter()
                    .map(|item| self.scalar(item, Type::DOUBLE))
                    .collect::<Translated<Vec<_>>>()?;
                self.writer
                    .join([&format!("number.{name}("), ", ", ")"], &numbers)
            }
        }
    }

    fn reduce_list(&self, name: &str, list: &Fragment) -> Translated {
        let template = match name {
            "and" | "all" => {
                format!("false in {{0}} ? false : {HAS_NULL} ? null : false not in {{0}}")
            }
            "or" | "any" => format!("true in {{0}} ? true : {HAS_NULL} ? null : true in {{0}}"),
            "sum" => format!("list.size({{0}}) == 0 || {HAS_NULL} ? null : list.sum({{0}})"),
            "mean" => format!("{HAS_NULL} ? null : Double(list.sum({{0}})) / list.size({{0}})"),
            "min" | "max" => format!("{HAS_NULL} ? null : list.{name}({{0}})"),
            _ => {
                return refuse(
                    list.span,
                    "UEL has no product of a list, so this must be written out",
                    "multiply its items",
                );
            }
        };
        self.writer.fill(&template, &[list])
    }

    /// Lists end to end. Each scalar is a list of one.
    pub(super) fn concatenate(&self, lists: &[Item]) -> Translated {
        let like = lists.iter().find_map(Item::scalar_type);
        let lists = lists
            .iter()
            .map(|list| self.list(list, like))
            .collect::<Translated<Vec<_>>>()?;
        self.writer.join(["", " + ", ""], &lists)
    }

    /// A template over a list, a place in it and more, which is null if there is no such position.
    pub(super) fn at_position(
        &self,
        template: &str,
        list: &Item,
        position: &Item,
        more: &[&Fragment],
    ) -> Translated {
        let (all, place) = (self.list(list, None)?, self.place(position)?);
        let value = self
            .writer
            .fill(template, &[&[&all, &place], more].concat())?;
        let position = self.whole_number(position)?;
        match (&list.shape, position.integer()) {
            (Shape::List(items), Some(count)) if count.unsigned_abs() <= items.len() as u64 => {
                Ok(value)
            }
            _ => self.writer.fill(
                "number.abs({0}) > list.size({1}) ? null : {2}",
                &[&position, &all, &value],
            ),
        }
    }

    /// `index of(list, match)`.
    pub(super) fn positions(&self, list: &Item, sought: &Item) -> Translated<Item> {
        let test = |(index, item): (usize, &Item)| {
            Ok((
                self.compare("=", item, sought)?.into(),
                self.writer.integer(index as i64 + 1, item.span)?.into(),
            ))
        };
        self.keep(
            &self
                .written_items(list)?
                .iter()
                .enumerate()
                .map(test)
                .collect::<Translated<Vec<_>>>()?,
        )
    }
}
