//! FEEL's rounding to a scale, and numbers read from text.

use super::Feel;
use super::item::Item;
use crate::import::{Translated, refuse};
use crate::value::Type;

impl Feel<'_> {
    /// A scaled Double can land beside the decimal that it stands for. So each case is told by
    /// comparing the number itself with the nearest Double to that decimal.
    pub(super) fn round(&self, way: &str, number: &Item, scale: Option<&Item>) -> Translated {
        let digits = match scale.map(|scale| {
            (
                scale.span,
                scale.fragment().and_then(|scale| scale.integer()),
            )
        }) {
            None => 0,
            Some((_, Some(digits @ -15..=15))) => digits,
            Some((span, _)) => {
                return refuse(
                    span,
                    "a scale must be a literal from -15 to 15",
                    "write the number of decimals in the rule",
                );
            }
        };
        let factor = self
            .writer
            .integer(10_i64.pow(digits.unsigned_abs() as u32), number.span)?
            .text;
        let (up, down) = match digits {
            0 => (String::new(), String::new()),
            1.. => (format!(" * {factor}"), format!(" / {factor}")),
            _ => (format!(" / {factor}"), format!(" * {factor}")),
        };
        let (floor, nearest) = (
            format!("number.floor({{0}}{up})"),
            format!("number.round({{0}}{up})"),
        );
        let directed = |whole: String| match digits {
            0 => whole,
            _ => format!("{nearest}{down} == {{0}} ? {{0}} : {whole}{down}"),
        };
        let at_ties = |tie: String| match digits {
            0 => format!("{{0}} == {floor} + 0.5 ? {tie} : {nearest}"),
            _ => format!("({{0}} == ({floor} + 0.5){down} ? {tie} : {nearest}){down}"),
        };
        let template = match way {
            "floor" => directed(floor.clone()),
            "ceiling" => directed(format!("number.ceil({{0}}{up})")),
            "round down" => directed(format!("number.truncate({{0}}{up})")),
            "round up" => directed(format!(
                "number.sign({{0}}) * number.ceil(number.abs({{0}}){up})"
            )),
            "round half up" if digits == 0 => nearest.clone(),
            "round half up" => at_ties(format!("number.round({floor} + 0.5)")),
            "round half down" => at_ties(format!("number.truncate({floor} + 0.5)")),
            _ => at_ties(format!("2 * number.ceil({floor} / 2)")),
        };
        Ok(self
            .writer
            .fill(&template, &[&self.double(number)?])?
            .giving(Type::DOUBLE))
    }

    /// `number(from, grouping separator, decimal separator)`.
    pub(super) fn parse_number(&self, from: &Item, separators: &[Item]) -> Translated {
        let mut text = self.scalar(from, Type::STRING)?;
        let mut seen = None;
        for (separator, (allowed, becomes)) in separators
            .iter()
            .zip([(" ,.", "\"\""), (",.", "\".\"")])
            .filter(|(item, _)| !item.is_null())
        {
            let mark = separator.literal_text()?;
            if mark.len() != 1 || !allowed.contains(mark) || seen.replace(mark) == Some(mark) {
                return refuse(
                    separator.span,
                    "FEEL does not take this separator",
                    "use two different ones, of a space, a comma and a period",
                );
            } else if becomes != format!("\"{mark}\"") {
                text = self.writer.fill(
                    &format!("string.replace({{0}}, \"{mark}\", {becomes})"),
                    &[&text],
                )?;
            }
        }
        Ok(self
            .writer
            .fill("Double({0})", &[&text])?
            .giving(Type::DOUBLE))
    }
}
