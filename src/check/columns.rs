//! Puts the tree of a query's column in the place of its name.

use super::names::OpenPath;
use super::{Checked, Checker, Clause, Failed, Place, Tree};
use crate::diagnostic::{Code, Diagnostic, Span};
use crate::model::{Part, normalized};
use crate::syntax::Name;

/// A column or a key that `as` has named.
pub(super) struct Named {
    pub(super) name: String,
    /// The whole and then its other forms, or nothing if it has an error.
    pub(super) parts: Vec<(Part, Tree)>,
}

impl Named {
    fn tree(&self, part: Part) -> Checked<&Tree> {
        let found = self.parts.iter().find(|(known, _)| *known == part);
        found.map(|(_, tree)| tree).ok_or(Failed)
    }
}

impl<'a> Checker<'a, '_> {
    /// The column that a path names, unless the entity has that name itself.
    #[inline]
    pub(super) fn column_named(&self, names: &[Name]) -> Option<&'a Named> {
        let ([name], [_, ..]) = (names, self.scope.columns) else {
            return None;
        };
        let wanted = normalized(&name.text);
        let mut columns = self.scope.columns.iter().rev();
        match (self.scope.entity).and_then(|entity| self.scope.member(entity, &name.text)) {
            Some(_) => None,
            None => columns.find(|column| normalized(&column.name) == wanted),
        }
    }

    pub(super) fn named_column(&mut self, column: &Named, span: Span) -> Checked {
        let tree = column.tree(Part::Whole)?;
        let has_window = tree.windows().next().is_some();
        if let Place::Query(clause @ (Clause::Filter | Clause::GroupBy)) = self.scope.place {
            let message = format!(
                "`{}` is a column, and this comes before the columns",
                column.name
            );
            let error = Diagnostic::new(Code::UnknownName, message).at(span);
            let later = if has_window {
                Clause::Qualify
            } else {
                Clause::Having
            };
            return self.fail(match clause {
                Clause::Filter => error
                    .with_help("write its expression here, or move the condition to a later filter")
                    .about(later.name()),
                _ => error.with_help("write its expression here, or its name alone"),
            });
        }
        if has_window {
            self.place_window(span)?;
        }
        if tree.aggregates().next().is_some() {
            self.aggregates.push(span);
        }
        if let Some(rows) = &tree.fans_out {
            self.open_paths.push(OpenPath {
                rows: (**rows).clone(),
                is_to_many: true,
                span,
            });
        }
        self.summarizes |= tree.summarizes;
        self.declared_nature = Some(tree.nature);
        self.column_part(column, Part::Whole, span)
    }

    pub(super) fn column_part(&mut self, column: &Named, part: Part, span: Span) -> Checked {
        let tree = self.copy(column.tree(part)?, span)?;
        let fans_out = tree.fans_out.is_some();
        let root = self.adopt(tree);
        self.nodes[root as usize].facts.nullable |= fans_out;
        Ok(root)
    }
}
