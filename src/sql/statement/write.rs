//! Writes terms as text, and refuses or flags what is too large or too deep.

use std::borrow::Cow;

use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::lower::Lowering;
use super::names::Names;
use crate::diagnostic::{Code, Diagnostic};
use crate::plan::BlockId;
use crate::sql::expression::literal::write_quoted;
use crate::sql::expression::term::{Extent, Part, Shape, TermId};

pub(in crate::sql) const MAX_SQL_BYTES: usize = 16 << 20;

/// The columns that the layers of one SELECT hand on, gathered as later layers are written.
pub(in crate::sql) struct Exports<'m> {
    pub(in crate::sql) block: BlockId,
    /// What each layer calls the one before it.
    pub(in crate::sql) alias: String,
    names: Names,
    columns: FxHashMap<(usize, Cow<'m, str>), String>,
    bindings: FxHashMap<usize, String>,
    /// For each layer, what it must compute and under which name, and whether it is fenced.
    pub(in crate::sql) layers: Vec<(Vec<(TermId, String)>, bool)>,
}

impl Exports<'_> {
    pub(in crate::sql) fn new(block: BlockId, alias: String, names: Names, layers: u32) -> Self {
        Self {
            block,
            alias,
            names,
            columns: FxHashMap::default(),
            bindings: FxHashMap::default(),
            layers: vec![(Vec::new(), false); layers as usize],
        }
    }
}

/// The text written so far, in all the parts of a statement.
#[derive(Default)]
pub(in crate::sql) struct Tally {
    bytes: usize,
    height: u32,
    stack: u32,
    subqueries: usize,
}

impl Tally {
    pub(in crate::sql) fn add(&mut self, extent: Extent) -> Result<(), Diagnostic> {
        self.bytes += extent.size as usize;
        self.height = self.height.max(extent.height);
        self.stack = self.stack.max(extent.stack);
        self.subqueries += extent.subqueries as usize;
        if self.bytes <= MAX_SQL_BYTES {
            return Ok(());
        }
        Err(too_large())
    }
}

pub(in crate::sql) fn too_large() -> Diagnostic {
    Diagnostic::new(
        Code::Limit,
        "the SQL would be larger than the limit of 16 MiB",
    )
    .with_help(
        "a lone expression must repeat each value that it uses twice; `uelc query` and the views \
         compute it once",
    )
}

impl<'m> Lowering<'_, 'm> {
    /// Appends a term. With `exports`, it is in a layer that reads the one before, not the tables.
    pub(in crate::sql) fn write(
        &self,
        root: TermId,
        out: &mut String,
        mut exports: Option<&mut Exports<'m>>,
    ) {
        let quote = self.sql.settings().quote;
        let qualified = |out: &mut String, table: &str, name: &str| {
            write_quoted(out, quote, table);
            out.push('.');
            write_quoted(out, quote, name);
        };
        let first = [Part::Term(root)];
        let mut open: SmallVec<[(&[Part], &str); 16]> = SmallVec::from_slice(&[(&first[..], "")]);
        while let Some((parts, closer)) = open.last_mut() {
            let Some(part) = parts.split_off_first() else {
                out.push_str(closer);
                open.pop();
                continue;
            };
            let (id, closer) = match *part {
                Part::Text(text) => {
                    out.push_str(text);
                    continue;
                }
                Part::Term(id) => (id, ""),
                Part::Bracketed(id) => {
                    out.push('(');
                    (id, ")")
                }
            };
            match (&self.sql[id].shape, exports.as_deref_mut()) {
                (Shape::Parts(start, end), _) => {
                    open.push((
                        &self.sql.graph.parts[*start as usize..*end as usize],
                        closer,
                    ));
                    continue;
                }
                (Shape::Text(start, end), _) => {
                    out.push_str(&self.sql.graph.text[*start as usize..*end as usize])
                }
                (Shape::Column { block, table, name }, Some(exports))
                    if *block == exports.block =>
                {
                    let exported = exports
                        .columns
                        .entry((*table, name.clone()))
                        .or_insert_with(|| {
                            let alias = &self.aliases[*table];
                            let hint = if *alias == exports.alias {
                                name.to_string()
                            } else {
                                format!("{alias}_{name}")
                            };
                            let exported = exports.names.fresh(&hint);
                            exports.layers[0].0.push((id, exported.clone()));
                            exported
                        });
                    qualified(out, &exports.alias, exported);
                }
                (Shape::Column { table, name, .. }, _) => {
                    qualified(out, &self.aliases[*table], name)
                }
                (Shape::Bound(index), Some(exports)) => {
                    let binding = &self.bindings[*index];
                    let exported = exports.bindings.entry(*index).or_insert_with(|| {
                        let exported = exports.names.fresh(binding.hint);
                        let (items, fenced) =
                            &mut exports.layers[self.sql[binding.term].extent.layer as usize];
                        items.push((binding.term, exported.clone()));
                        *fenced |= binding.fenced;
                        exported
                    });
                    qualified(out, &exports.alias, exported);
                }
                (Shape::Bound(_), None) => debug_assert!(false, "the first layer reads no other"),
            }
            out.push_str(closer);
        }
    }

    /// Warns if the statement is deeper than the engine is known to run.
    pub(in crate::sql) fn check_depth(&mut self, tally: &Tally) {
        let settings = self.sql.settings();
        if tally.height > settings.max_height || tally.stack > settings.max_stack {
            let help =
                "`uelc query` and the views compute deep parts in steps; otherwise, simplify it";
            self.warn_too_large("nests more deeply", help);
        }
        if settings.simple_subqueries && tally.subqueries > settings.max_tables {
            let help = "`uelc query` and the views compute each aggregate and path once";
            self.warn_too_large("has more subqueries", help);
        }
    }

    pub(in crate::sql) fn warn_too_large(&mut self, how: &str, help: &str) {
        let message = format!(
            "this SQL {how} than {} is known to run",
            self.target.dialect
        );
        self.diagnostics.push((
            None,
            Diagnostic::new(Code::TooDeep, message).with_help(help),
        ));
    }
}
