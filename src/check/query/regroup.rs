//! Fits a query's checked clauses together: its keys to its columns, and its ties to its windows.

use std::convert::Infallible;

use super::reader::Reader;
use super::{Clause, Item, Origin, Query};
use crate::check::aggregates::key_trees;
use crate::check::implied_keys::{has_exact_form, implied_keys};
use crate::check::names::two_key_paths;
use crate::check::summary::Groups;
use crate::check::{Aggregate, Kind, Node, Tree, shifts};
use crate::diagnostic::{Code, Diagnostic, Span};
use crate::syntax::{self, print_name};

impl Reader<'_> {
    /// The query with its keys in the place of what they compute, if it is a summary.
    pub(super) fn regroup(&mut self, mut query: Query) -> Option<Query> {
        query.is_summary =
            !query.keys.is_empty() || query.outputs().any(|item| item.tree.summarizes);
        if !query.is_summary {
            for item in query.outputs_mut() {
                let scope = self.scope_of(Clause::Select);
                let untied = break_ties(&mut item.tree, |span| key_trees(scope, &[], span));
                self.findings
                    .extend(untied.map(|warning| (Some(item.origin), warning)));
            }
            return Some(query);
        }
        let longest = query.key_rows(&Vec::from_iter(0..query.keys.len()));
        if let Some(stray) =
            (query.keys.iter()).find(|key| !longest.starts_with(key.tree.key_rows()))
        {
            return self.refuse(stray.origin, two_key_paths(stray.tree.root().span));
        }
        let warned = (query.keys.iter())
            .filter_map(|key| Some((Some(key.origin), key.tree.warning_as_key()?)));
        self.findings.extend(warned);
        self.warn_of_keys_by_spelling(&query);
        self.warn_of_shifts(&query);
        let mut keys = std::mem::take(&mut query.keys);
        if !self.is_as_written && keys.iter().any(|key| has_exact_form(&key.tree)) {
            for item in query.outputs() {
                let implied = self.implied_keys(item, &keys);
                keys.extend(implied);
            }
        }
        let filter = query.filter.take();
        let groups = Groups {
            scope: self.scope_of(Clause::Select),
            keys: &keys.iter().map(|key| &key.tree).collect::<Vec<_>>(),
            filter: filter.as_ref().map(|filter| &filter.tree),
        };
        let key_trees = |span| {
            let tree = |index| Tree::new(vec![groups.key(index, span)], 0);
            Ok((0..keys.len()).map(tree).collect())
        };
        let summarize = |item: &mut Item| {
            let origin = Some(item.origin).filter(|own| matches!(own, Origin::Given(_)));
            item.tree = (groups.summarize(item.tree.clone())).map_err(|error| (origin, error))?;
            break_ties(&mut item.tree, key_trees);
            Ok(())
        };
        if let Err(error) = query.outputs_mut().try_for_each(summarize) {
            self.findings.push(error);
            return None;
        }
        Some(Query {
            keys,
            filter,
            ..query
        })
    }

    /// An aggregate that is a key stands for that key wherever it is written again. Beside windows, or
    /// others that range over what a group reaches, that is easily misread.
    fn warn_of_keys_by_spelling(&mut self, query: &Query) {
        let key_of = |aggregate: &Aggregate| {
            let is_it = |key: &&Item| matches!(&key.tree.root().kind, Kind::Aggregate(own) if own.matches(aggregate));
            query.keys.iter().find(is_it)
        };
        let is_new = |item: &Item| {
            let mut own = item.tree.aggregates().map(|(_, own)| own);
            item.tree.windows().next().is_some()
                || own.any(|own| own.is_measure || (!own.rows.is_empty() && key_of(own).is_none()))
        };
        if !query.outputs().any(is_new) {
            return;
        }
        for item in query.outputs() {
            let Origin::Given(index) = item.origin else {
                continue;
            };
            for (node, aggregate) in item.tree.aggregates() {
                let text = &self.written.expressions[index].1[node.span.range()];
                let is_plain = |key: &Item| {
                    let is_whole =
                        item.tree.nodes().len() == 1 && item.tree.windows().next().is_none();
                    key.origin == item.origin
                        || text == print_name(&key.name)
                        || (is_whole && text == key.name)
                };
                if key_of(aggregate).is_some_and(|key| !is_plain(key)) {
                    let warning = Diagnostic::new(
                        Code::SpeltAsKey,
                        "this is a key of the groups, so it has the value of one row",
                    );
                    let help = format!(
                        "if that is meant, write the key's name; for all of a group's rows, write `total({text}, KEYS)`"
                    );
                    self.findings
                        .push((Some(item.origin), warning.at(node.span).with_help(help)));
                }
            }
        }
    }

    fn warn_of_shifts(&mut self, query: &Query) {
        let scope = self.scope_of(Clause::Select);
        let readers = (query.keys.iter().chain(&query.filter)).map(|item| &item.tree);
        let warnings = |item: &Item| {
            let warning = |(node, aggregate): (&Node, &Aggregate)| {
                let model = (scope.schema, scope.definitions);
                let shift = aggregate.shift.as_ref()?;
                let warning = shifts::before_zone(shift, model, readers.clone())
                    .or_else(|| shifts::apart(shift, model, readers.clone()))?;
                Some((Some(item.origin), warning.at(node.span)))
            };
            item.tree.aggregates().find_map(warning)
        };
        let found: Vec<_> = query.outputs().filter_map(warnings).collect();
        self.findings.extend(found);
    }

    fn implied_keys(&self, item: &Item, keys: &[Item]) -> Vec<Item> {
        let Origin::Given(index) = item.origin else {
            return Vec::new();
        };
        let text = self.written.expressions[index].1;
        let Ok((ast, _)) = syntax::parse_with_suffix(text) else {
            return Vec::new();
        };
        let keys: Vec<&Tree> = keys.iter().map(|key| &key.tree).collect();
        let scope = self.scope_of(Clause::Select);
        let operands = item.tree.windows().flat_map(|window| window.trees());
        let key = |mut tree: Tree| {
            tree.fans_out.clone_from(&item.tree.fans_out);
            Item {
                tree,
                ..item.clone()
            }
        };
        let trees = [&item.tree].into_iter().chain(operands);
        (trees
            .flat_map(|tree| implied_keys(&ast, text, scope, tree, &keys))
            .map(key))
        .collect()
    }
}

/// Orders the ties of a tree's windows by some keys, or else gives the warning that there are none.
fn break_ties(
    tree: &mut Tree,
    keys: impl Fn(Span) -> Result<Vec<Tree>, Diagnostic>,
) -> Option<Diagnostic> {
    let mut untied = None;
    let Ok(()) = tree.change(&mut |node: &mut Node| {
        if let Kind::Window(window) = &mut node.kind
            && window.minds_ties()
        {
            match keys(node.span) {
                Ok(keys) => window.break_ties(&keys),
                Err(warning) => untied = Some(warning),
            }
        }
        Ok::<_, Infallible>(())
    });
    untied
}
