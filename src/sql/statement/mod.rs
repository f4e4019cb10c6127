//! Whole queries, and the names that views may have.

pub(super) mod aggregate;
pub(super) mod install;
pub(super) mod layers;
pub(super) mod lower;
pub(super) mod names;
#[cfg(feature = "db")]
pub(super) mod probe;
pub(super) mod scope;
pub(super) mod select;
pub(super) mod tables;
pub(super) mod write;

use std::borrow::Cow;

use rustc_hash::FxHashMap;

use crate::check::{Kind, Node};
use crate::diagnostic::{Code, Diagnostic, Span};
use crate::model::Schema;
use crate::plan::{BlockKind, JobId, MAIN, ROOT, pins};
use crate::sql::dialect::{Dialect, step};
use crate::sql::expression::decimal;
use crate::sql::expression::literal::write_quoted;
use crate::sql::expression::template::Context;
use crate::sql::expression::term::TermId;
use crate::value::Type;
use lower::Lowering;
use names::Names;
use select::{Script, Select};
use write::{MAX_SQL_BYTES, too_large};

/// A summary's column with more nodes than this reads its groups from a subquery.
const LARGEST_INLINE_SUMMARY: usize = 12;

/// The clauses of a query, as jobs of its plan.
#[derive(Default)]
pub(crate) struct Clauses {
    pub(crate) select: Vec<(JobId, String)>,
    pub(crate) filter: Option<JobId>,
    pub(crate) group_by: Vec<JobId>,
    /// Each with whether it is descending.
    pub(crate) order_by: Vec<(JobId, bool)>,
    pub(crate) limit: Option<u64>,
}

impl<'p> Lowering<'p, '_> {
    pub(in crate::sql) fn statement(&mut self, clauses: &'p Clauses) -> Result<String, Diagnostic> {
        self.group_keys = &clauses.group_by;
        if self.summary_block() != MAIN && !self.can_summarize_in_place(clauses) {
            self.groups = Some(self.aliases.len());
            self.aliases.push(Cow::Owned(self.names.fresh("groups")));
        }
        self.lower_jobs();
        let mut script = Script::default();
        let is_one_row = self.summary_block() != MAIN && clauses.group_by.is_empty();
        let varies = |(job, _): &(JobId, String)| self.sql[self.results[*job]].traits.varies;
        // With no aggregate left in it, SQL would give a row for each of the table's.
        let rows = match is_one_row && !clauses.select.iter().any(varies) {
            true => Select::of(self.plan, self.summary_block()),
            false => self.rows(clauses, &mut script)?,
        };
        let order_by = if is_one_row {
            &[][..]
        } else {
            &clauses.order_by
        };
        let select = Select {
            items: self.result_columns(&clauses.select),
            order: order_by
                .iter()
                .flat_map(|(job, down)| self.sort_keys(*job, *down))
                .collect(),
            limit: clauses.limit,
            ..rows
        };
        let body = self.select(&select, &mut script, false)?;
        self.check_depth(&script.tally);
        self.assemble(&script, &body, select.items.len())
    }

    /// What the last SELECT reads, filters and groups, once the script has the subqueries for that.
    fn rows(&mut self, clauses: &Clauses, script: &mut Script) -> Result<Select, Diagnostic> {
        let root = clauses.filter.zip(self.entity(ROOT));
        let pins = root.map_or(Vec::new(), |(filter, entity)| {
            pins(self.plan.jobs[filter].tree, entity)
        });
        for (id, block) in self.plan.blocks.iter().enumerate().rev() {
            let (joined, select) = match block.kind {
                BlockKind::Totals { joined, .. } => (
                    joined,
                    Select {
                        scope: self.scope_of_totals(id, &pins),
                        ..self.totals(id)
                    },
                ),
                BlockKind::Statistic { joined } => (joined, self.statistic(id)),
                _ => continue,
            };
            let body = self.select(&select, script, true)?;
            script.with.push((self.aliases[joined].to_string(), body));
        }
        let filter = clauses.filter.map(|job| self.results[job]);
        let keys = (0..clauses.group_by.len())
            .map(|index| self.group_term(index))
            .collect();
        Ok(match self.groups {
            None => Select {
                filter,
                group: keys,
                ..Select::of(self.plan, MAIN)
            },
            Some(groups) => {
                let select = Select {
                    filter,
                    ..self.grouped(MAIN, keys, true)
                };
                let body = self.select(&select, script, true)?;
                script.with.push((self.aliases[groups].to_string(), body));
                Select {
                    tables: vec![groups],
                    ..Select::of(self.plan, self.summary_block())
                }
            }
        })
    }

    fn assemble(
        &mut self,
        script: &Script,
        body: &str,
        columns: usize,
    ) -> Result<String, Diagnostic> {
        let settings = self.sql.settings();
        if script.with.len() > settings.max_subqueries {
            self.warn_too_large(
                "has more subqueries",
                "select fewer attributes, or simplify the deepest",
            );
        }
        if columns > settings.max_columns {
            self.warn_too_large(
                "has more columns",
                "select fewer attributes, or split the entity",
            );
        }
        let mut text = String::new();
        for (index, (name, body)) in script.with.iter().enumerate() {
            text += if index == 0 { "WITH " } else { ", " };
            write_quoted(&mut text, settings.quote, name);
            text.extend([" AS (\n  ", body, "\n)"]);
        }
        text.extend([if text.is_empty() { "" } else { "\n" }, body]);
        if text.len() > MAX_SQL_BYTES {
            return Err(too_large());
        }
        Ok(text)
    }

    /// Whether one SELECT can both group the rows and show the groups. Engines recognise a grouped
    /// expression reliably only where it stands whole.
    fn can_summarize_in_place(&self, clauses: &Clauses) -> bool {
        let is_key = |node: &Node| matches!(node.kind, Kind::GroupKey(_));
        let is_simple = |node: &Node| {
            node.op().is_none() || node.facts.ty.is_number() || node.facts.ty == Type::BOOL
        };
        let holds_text = |node: &Node| node.facts.ty == Type::STRING || node.facts.ty.is_list();
        let fits = |job: JobId| match self.plan.jobs[job].tree.nodes() {
            [_] => true,
            nodes => {
                nodes.len() <= LARGEST_INLINE_SUMMARY
                    && nodes
                        .iter()
                        .all(|n| is_simple(n) && !is_key(n) && !holds_text(n))
            }
        };
        let tests_a_key_for_null = |(job, descending): &(JobId, bool)| {
            let root = self.plan.jobs[*job].tree.root();
            is_key(root)
                && root.facts.nullable
                && !descending
                && !self.sql.settings().sorts_nulls_last
        };
        let jobs = clauses
            .select
            .iter()
            .map(|(job, _)| job)
            .chain(clauses.order_by.iter().map(|(job, _)| job));
        jobs.copied().all(fits) && !clauses.order_by.iter().any(tests_a_key_for_null)
    }

    pub(in crate::sql) fn output(&mut self, term: TermId) -> TermId {
        if self.sql[term].ty().has_decimals() && self.sql.settings().scaled_decimals {
            return decimal::unscaled(&mut self.sql, term, self.target.exact_output);
        }
        let step = if self.target.for_view {
            step::VIEW_OUTPUT
        } else {
            step::OUTPUT
        };
        self.sql
            .apply(step, &[term], Context::giving(self.sql[term].ty()))
    }

    fn result_columns(&mut self, columns: &[(JobId, String)]) -> Vec<(TermId, String)> {
        let (dialect, settings) = (self.target.dialect, self.sql.settings());
        let mut names = Names::new(settings);
        let fitting = columns
            .iter()
            .filter(|(_, name)| settings.misfit(name, false).is_none());
        if fitting.clone().count() < columns.len() {
            fitting.for_each(|(_, name)| names.reserve(name));
        }
        let mut column = |(job, name): &(JobId, String)| {
            let value = self.output(self.results[*job]);
            let Some(cause) = settings.misfit(name, false) else {
                return (value, name.clone());
            };
            let fitted = names.fresh(name);
            let message = format!("{dialect} {cause}, so the column `{name}` is called `{fitted}`");
            let warning = Diagnostic::new(Code::NameChanged, message)
                .with_help("give it another name with `as NAME`");
            self.diagnostics.push((None, warning));
            (value, fitted)
        };
        columns.iter().map(&mut column).collect()
    }

    /// What ORDER BY needs to sort by a value, with nulls last.
    fn sort_keys(&mut self, job: JobId, descending: bool) -> Vec<(TermId, &'static str)> {
        let value = self.results[job];
        let (facts, context) = (self.sql[value].facts, Context::giving(self.sql[value].ty()));
        if self.sql[value].is_constant() {
            return Vec::new();
        }
        let key = match facts.ty {
            Type::STRING => self.sql.apply(step::EXACT, &[value], context),
            _ => value,
        };
        match (
            facts.nullable,
            self.sql.settings().sorts_nulls_last,
            descending,
        ) {
            (true, true, true) => vec![(key, " DESC NULLS LAST")],
            (true, true, false) => vec![(key, " NULLS LAST")],
            (true, false, false) => vec![
                (self.sql.apply(step::IS_NULL, &[value], context), ""),
                (key, ""),
            ],
            (_, _, true) => vec![(key, " DESC")],
            (false, _, false) => vec![(key, "")],
        }
    }
}

/// The names of views, and of their columns, that an engine would refuse, change or confuse.
pub(crate) fn view_name_faults(
    dialect: Dialect,
    schema: &Schema,
    entities: &[usize],
) -> Vec<Diagnostic> {
    let settings = &dialect.0.settings;
    let identity = |place: &Option<String>, name: &str| {
        (
            place
                .as_deref()
                .map(|place| settings.identity(place).into_owned()),
            settings.identity(name).into_owned(),
        )
    };
    let mut faults = Vec::new();
    let mut check = |what: &str, name: &str, span: Span, twin: Option<String>, remedy: &str| {
        let fault = match (settings.misfit(name, true), twin) {
            (Some(cause), _) => Diagnostic::new(
                Code::UnfitName,
                format!("{dialect} {cause}, so `{name}` cannot be a {what}"),
            ),
            (_, Some(twin)) => Diagnostic::new(
                Code::DuplicateName,
                format!("{dialect} cannot tell the {what} `{name}` from {twin}"),
            ),
            _ => return,
        };
        faults.push(fault.at(span).within(&schema.source).with_help(remedy));
    };
    let mut relations: FxHashMap<_, _> = (schema.entities.iter())
        .map(|entity| {
            (
                identity(&entity.schema, &entity.table),
                format!("the table `{}`", entity.table),
            )
        })
        .collect();
    let mut is_wanted = vec![false; schema.entities.len()];
    entities.iter().for_each(|entity| is_wanted[*entity] = true);
    for (entity, is_wanted) in schema.entities.iter().zip(is_wanted) {
        let twin = relations.insert(
            identity(&entity.view_schema, &entity.view),
            format!("the view `{}`", entity.view),
        );
        if !is_wanted {
            continue;
        }
        check(
            "view",
            &entity.view,
            entity.span,
            twin,
            "give the entity another \"view\"",
        );
        let mut columns = FxHashMap::default();
        columns.reserve(entity.attributes.len());
        for attribute in entity.listed_attributes() {
            let twin = columns
                .insert(settings.identity(&attribute.name), &attribute.name)
                .map(|twin| format!("`{twin}`"));
            check(
                "view's column",
                &attribute.name,
                attribute.span,
                twin,
                "rename the attribute",
            );
        }
    }
    faults
}
