//! What the SQL calls each table, subquery and column of a statement.

use std::borrow::Cow;

use rustc_hash::{FxHashMap, FxHashSet};
use smallvec::SmallVec;

use super::names::{Names, is_reserved};
use crate::check::Findings;
use crate::diagnostic::{Code, Diagnostic};
use crate::plan::{Input, MAIN, ROOT, Reach, Role, Scalar, SelectId, Source, Statement, TableId};
use crate::sql::Target;
use crate::sql::dialect::Settings;

#[derive(Default)]
pub(super) struct Aliases<'s> {
    /// By table.
    pub(super) tables: SmallVec<[Cow<'s, str>; 2]>,
    /// For each SELECT of the WITH clause.
    pub(super) selects: FxHashMap<SelectId, String>,
    /// For those too, and for the result.
    pub(super) columns: FxHashMap<SelectId, Vec<Cow<'s, str>>>,
    /// The step that hands each input on, and its place among that step's columns.
    pub(super) carried: FxHashMap<Input, (SelectId, usize)>,
    /// The names of each SELECT's tables, on an engine where a column can hide one.
    visible: FxHashSet<(SelectId, String)>,
}

impl<'s> Aliases<'s> {
    pub(super) fn new(
        statement: &'s Statement,
        target: Target<'s>,
        findings: &mut Findings,
    ) -> Self {
        let mut aliases = Self::default();
        let settings = &target.dialect.0.settings;
        let is_lone = statement.selects[MAIN].role == Role::Lone;
        if statement.entity(ROOT).is_some() {
            let name = target.alias.unwrap_or(statement.tables[ROOT].hint);
            let mut name = match is_reserved(name) && !is_lone {
                true => Cow::Owned(format!("_{name}")),
                false => Cow::Borrowed(name),
            };
            let is_hidden = |own: &str| settings.identity(own) == settings.identity(&name);
            if !is_lone && hiding_columns(statement, settings).any(is_hidden) {
                name = Cow::Owned(beside_hiding_columns(statement, settings).fresh(&name));
            }
            aliases.tables.push(name);
        }
        if statement.tables.len() > aliases.tables.len() {
            aliases.name_tables(statement, settings);
            aliases.name_columns(statement, settings);
        }
        if !statement.is_lone() {
            let names = result_names(statement, target, findings);
            aliases.columns.insert(statement.result, names);
        }
        aliases
    }

    fn name_tables(&mut self, statement: &Statement, settings: &'static Settings) {
        // A subquery of a WITH clause would hide a table of the same name.
        let (mut names, mut relations) = (
            beside_hiding_columns(statement, settings),
            Names::new(settings),
        );
        for root in &self.tables {
            names.reserve(root);
        }
        for entity in (0..statement.tables.len()).filter_map(|table| statement.entity(table)) {
            relations.reserve(&entity.table);
            relations.reserve(&entity.view);
        }
        if !statement.with.is_empty() && statement.has_filtered_tables() {
            // A `where` may read any of them.
            (statement.schema.entities.iter()).for_each(|entity| relations.reserve(&entity.table));
        }
        // Not every engine lets an inner WITH clause repeat a name of an outer one.
        let prefix = statement
            .open_rows
            .map(|rows| format!("where_{}_", rows.entity + 1));
        let mut name_select = |names: &mut Names, hint: &str| loop {
            let name = match &prefix {
                Some(prefix) => names.fresh(&format!("{prefix}{hint}")),
                None => names.fresh(hint),
            };
            if relations.fresh(&name) == name {
                break name;
            }
        };
        for table in &statement.tables[self.tables.len()..] {
            let alias = match (table.source, table.reach) {
                (Source::Entity(_) | Source::Numbers(_), _) => names.fresh(table.hint),
                (Source::Select(select), reach) => {
                    let own = &statement.selects[select];
                    // Each step is called as the table that it stands for.
                    let alias = matches!(own.role, Role::Step { .. }).then(|| match reach {
                        Reach::Copy(first) => self.tables[first].to_string(),
                        _ => table.hint.to_owned(),
                    });
                    let is_first = !self.selects.contains_key(&select);
                    let name = self.selects.entry(select).or_insert_with(|| match &alias {
                        Some(alias) => {
                            name_select(&mut names, &format!("{alias}_step_{}", own.stage + 1))
                        }
                        None => name_select(&mut names, &own.name),
                    });
                    alias.unwrap_or_else(|| match is_first || table.join.is_none() {
                        true => name.clone(),
                        false if matches!(reach, Reach::All) => names.fresh(table.hint),
                        false => names.fresh(name),
                    })
                }
            };
            self.tables.push(Cow::Owned(alias));
        }
        for windowed in statement.tables.iter().filter_map(|table| table.windowed) {
            let name = name_select(&mut names, &statement.selects[windowed.select].name);
            self.selects.insert(windowed.select, name);
        }
        let is_correlated = |role| matches!(role, Role::Correlated(_));
        let mut subqueries = statement
            .selects
            .iter()
            .filter(|select| is_correlated(select.role));
        if subqueries.any(|select| select.from.len() > settings.max_hiding_tables) {
            let named = statement.tables.iter().zip(&self.tables);
            let named = named.map(|(table, alias)| (table.select, settings.identity(alias).into()));
            self.visible = named.collect();
        }
    }

    fn name_columns(&mut self, statement: &Statement, settings: &'static Settings) {
        let mut names = Names::new(settings);
        let windowed = statement.tables.iter().filter_map(|table| table.windowed);
        let windowed: FxHashSet<_> = windowed.map(|own| own.select).collect();
        let is_windowed = |select: SelectId| windowed.contains(&select);
        for &id in &statement.with {
            let select = &statement.selects[id];
            // A step has the columns of those before it too.
            if select.stage == 0 || select.role == Role::Named {
                names = Names::new(settings);
            }
            if settings.columns_hide_tables {
                (select.from.iter()).for_each(|table| names.reserve(&self.tables[*table]));
            }
            if is_windowed(id) {
                self.visible
                    .iter()
                    .for_each(|(_, table)| names.reserve(table));
            }
            let mut columns = Vec::with_capacity(select.columns.len());
            for (index, column) in select.columns.iter().enumerate() {
                columns.push(Cow::Owned(names.fresh(&column.name)));
                if let Scalar::Input(input) = statement.scalars[column.value] {
                    self.carried.insert(input, (id, index));
                }
            }
            self.columns.insert(id, columns);
        }
    }

    /// Whether a column of a subquery's table is called as an outer table is, and so must be renamed.
    pub(super) fn hides_table(
        &self,
        statement: &Statement,
        settings: &Settings,
        (table, column): (TableId, &str),
    ) -> bool {
        if self.visible.is_empty() {
            return false;
        }
        let select = statement.tables[table].select;
        let later = statement.selects[select]
            .from
            .get(settings.max_hiding_tables..);
        later.is_some_and(|later| later.contains(&table))
            && statement.outers(select).any(|outer| {
                self.visible
                    .contains(&(outer, settings.identity(column).into()))
            })
    }
}

/// The names of the result's columns, if a table of the same name could not be read beside them.
fn hiding_columns<'s>(
    statement: &'s Statement,
    settings: &Settings,
) -> impl Iterator<Item = &'s str> {
    let result = &statement.selects[statement.result];
    let hides =
        settings.columns_hide_tables && !(result.group_by.is_empty() && result.order_by.is_empty());
    (result.columns.iter().take_while(move |_| hides)).map(|column| &*column.name)
}

fn beside_hiding_columns(statement: &Statement, settings: &'static Settings) -> Names {
    let mut names = Names::new(settings);
    hiding_columns(statement, settings).for_each(|name| names.reserve(name));
    names
}

fn result_names<'s>(
    statement: &'s Statement,
    target: Target,
    findings: &mut Findings,
) -> Vec<Cow<'s, str>> {
    let (dialect, settings) = (target.dialect, &target.dialect.0.settings);
    let wanted = (statement.selects[statement.result].columns.iter()).map(|column| &*column.name);
    let mut names = Names::new(settings);
    let fitting = wanted
        .clone()
        .filter(|name| settings.misfit(name, false).is_none());
    if fitting.clone().count() == wanted.len() {
        return wanted.map(Cow::Borrowed).collect();
    }
    fitting.for_each(|name| names.reserve(name));
    let fitted = |name: &'s str| {
        let Some(cause) = settings.misfit(name, false) else {
            return Cow::Borrowed(name);
        };
        let fitted = names.fresh(name);
        let message = format!("{dialect} {cause}, so the column `{name}` is called `{fitted}`");
        let warning = Diagnostic::new(Code::NameChanged, message);
        findings.push((
            None,
            warning.with_help("give it another name with `as NAME`"),
        ));
        Cow::Owned(fitted)
    };
    wanted.map(fitted).collect()
}
