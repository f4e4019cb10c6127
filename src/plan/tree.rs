//! The statement tree. Its parts lie in vectors and name each other by index.

use std::borrow::Cow;

use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::Reader;
use super::formula::{Formula, FormulaId};
use super::scalar::{Key, Reduction, Scalar};
use crate::check::{Aggregate, Definitions, Origin, Scope, Shift};
use crate::diagnostic::Diagnostic;
use crate::in_place;
use crate::model::{AttributeId, Entity, Relationship, Schema, Stored};

pub(crate) type SelectId = usize;
pub(crate) type TableId = usize;
pub(crate) type ScalarId = usize;

/// The SELECT that reads the entity's rows, and the entity's table if there is one.
pub(crate) const MAIN: SelectId = 0;
pub(crate) const ROOT: TableId = 0;

pub(crate) struct Statement<'m> {
    pub(crate) schema: &'m Schema,
    pub(super) definitions: &'m Definitions,
    pub(super) reader: Reader,
    /// Whether its tables have only the rows that their entities' `where`s let through.
    pub(super) filters_rows: bool,
    /// Set if it gives those rows of one entity to another statement.
    pub(crate) open_rows: Option<OpenRows>,
    pub(crate) selects: Vec<Select<'m>>,
    /// The SELECTs of the WITH clause, each after those that it reads.
    pub(crate) with: Vec<SelectId>,
    /// The SELECT that gives the statement's rows.
    pub(crate) result: SelectId,
    pub(crate) tables: Vec<Table<'m>>,
    pub(crate) scalars: Vec<Scalar<'m>>,
    pub(crate) formulas: Vec<Formula<'m>>,
    /// The formulas of derived attributes, each after those that it uses.
    pub(crate) derived: Vec<FormulaId>,
    /// The keys of a summary.
    pub(crate) keys: Vec<Key>,
    pub(crate) findings: Vec<(Origin, Diagnostic)>,
    /// Where each aggregate of a summary comes from, unless its one SELECT computes them all.
    pub(super) totals: Vec<(&'m Aggregate, ScalarId)>,
    /// Each table whose time `earlier` reads by day, with its table of numbers.
    pub(super) days: Vec<(TableId, TableId)>,
    /// Whether a lone expression has met an aggregate that no single subquery can compute.
    pub(super) needs_steps: bool,
    /// The table that each to-one relationship of a table reaches.
    pub(super) joins: FxHashMap<(TableId, u32), TableId>,
    /// The formula of each derived attribute on a table.
    pub(super) attributes: FxHashMap<(TableId, AttributeId), FormulaId>,
    /// How many of the formulas have their links.
    pub(super) resolved: usize,
}

#[derive(Clone, Copy)]
pub(crate) struct OpenRows {
    pub(crate) entity: usize,
    /// Whether the engine must not merge it into its reader.
    pub(crate) is_fenced: bool,
}

pub(crate) struct Select<'m> {
    pub(crate) role: Role,
    /// What to name it after, in the WITH clause.
    pub(crate) name: Cow<'m, str>,
    pub(crate) is_distinct: bool,
    /// Whether the engine should compute it whole, and once.
    pub(crate) is_materialized: bool,
    pub(crate) columns: Vec<Column<'m>>,
    /// In the order in which they are joined.
    pub(crate) from: SmallVec<[TableId; 4]>,
    /// A row must pass all of these. A later formula is reached only if the earlier ones hold.
    pub(crate) filter: Vec<ScalarId>,
    pub(crate) group_by: Vec<ScalarId>,
    pub(crate) order_by: Vec<ScalarId>,
    pub(crate) offset: u64,
    pub(crate) limit: Option<u64>,
    /// How many steps come before it.
    pub(crate) stage: u32,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Role {
    /// Its FROM clause is someone else's, so nothing can be joined to it.
    Lone,
    Result,
    /// A subquery of the WITH clause.
    Named,
    /// One that computes parts ahead for another. It hands on all the columns of the step before it.
    /// If it is fenced, the engine must not merge it into its reader.
    Step {
        is_fenced: bool,
    },
    /// A subquery within an expression, which reads no outer row.
    Inner,
    /// A subquery for each row of this SELECT.
    Correlated(SelectId),
}

pub(crate) struct Column<'m> {
    pub(crate) value: ScalarId,
    /// Its name in a result, and elsewhere what to name it after.
    pub(crate) name: Cow<'m, str>,
}

pub(crate) struct Table<'m> {
    pub(crate) select: SelectId,
    /// What to name it after.
    pub(crate) hint: &'m str,
    pub(crate) source: Source,
    pub(crate) reach: Reach<'m>,
    /// `None` for the first table of a FROM clause.
    pub(crate) join: Option<Join>,
    /// What it is read through, if its entity's windows are asked for.
    pub(crate) windowed: Option<Windowed>,
    /// How `earlier` moves the time of its rows.
    pub(super) shift: Option<&'m Shift>,
    /// The attributes that an inner join matches, which are then never null.
    pub(super) matched: SmallVec<[usize; 2]>,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Source {
    Entity(usize),
    Select(SelectId),
    /// One column, with each number from 0 to this.
    Numbers(i64),
}

/// A SELECT of an entity's rows with their windows. Its columns are those windows, and then the
/// stored attributes that are read. Its reader numbers the former after the entity's attributes.
#[derive(Clone, Copy)]
pub(crate) struct Windowed {
    pub(crate) select: SelectId,
    /// Its own table of those rows.
    pub(crate) rows: TableId,
}

/// Which of a table's rows matter to the statement.
#[derive(Clone, Copy)]
pub(crate) enum Reach<'m> {
    All,
    /// Those that a relationship of another table reaches.
    Hop(TableId, &'m Relationship),
    /// Those that another table of the same entity has.
    Copy(TableId),
    /// The totals for the rows of another table.
    Totals(TableId),
}

#[derive(Clone, Copy)]
pub(crate) struct Join {
    pub(crate) on: ScalarId,
    /// Whether a row that matches nothing is kept.
    pub(crate) is_optional: bool,
    /// Whether the table before it has a row only together with one of its own.
    pub(crate) is_nested: bool,
}

impl<'m> Statement<'m> {
    pub(super) fn new(scope: Scope<'m>, role: Role) -> Self {
        let mut statement = Self {
            schema: scope.schema,
            definitions: scope.definitions,
            reader: Reader::Caller,
            filters_rows: scope.filters_rows(),
            open_rows: None,
            selects: Vec::with_capacity(1),
            with: Vec::new(),
            result: MAIN,
            tables: Vec::with_capacity(1),
            scalars: Vec::with_capacity(8),
            formulas: Vec::with_capacity(1),
            derived: Vec::new(),
            keys: Vec::new(),
            findings: Vec::new(),
            totals: Vec::new(),
            days: Vec::new(),
            needs_steps: false,
            joins: FxHashMap::default(),
            attributes: FxHashMap::default(),
            resolved: 0,
        };
        statement.select(role, "");
        if let Some(entity) = scope.entity {
            let hint = &scope.schema.entities[entity].table;
            statement.table(MAIN, hint, Source::Entity(entity), Reach::All);
        }
        statement
    }

    pub(super) fn select(&mut self, role: Role, name: impl Into<Cow<'m, str>>) -> SelectId {
        in_place::push(&mut self.selects, || Select {
            role,
            name: name.into(),
            is_distinct: false,
            is_materialized: false,
            columns: Vec::with_capacity(1),
            from: SmallVec::new(),
            filter: Vec::new(),
            group_by: Vec::new(),
            order_by: Vec::new(),
            offset: 0,
            limit: None,
            stage: 0,
        })
    }

    pub(super) fn table(
        &mut self,
        select: SelectId,
        hint: &'m str,
        source: Source,
        reach: Reach<'m>,
    ) -> TableId {
        self.selects[select].from.push(self.tables.len());
        let shift = match reach {
            Reach::Hop(from, _) | Reach::Copy(from) => self.tables[from].shift,
            Reach::All | Reach::Totals(_) => None,
        };
        in_place::push(&mut self.tables, || Table {
            windowed: None,
            shift,
            select,
            hint,
            source,
            reach,
            join: None,
            matched: SmallVec::new(),
        })
    }

    #[inline]
    pub(super) fn scalar(&mut self, scalar: Scalar<'m>) -> ScalarId {
        self.scalars.push(scalar);
        self.scalars.len() - 1
    }

    /// Adds a column to a SELECT, and gives its place there.
    pub(super) fn column(
        &mut self,
        select: SelectId,
        value: Scalar<'m>,
        name: impl Into<Cow<'m, str>>,
    ) -> usize {
        let (value, name) = (self.scalar(value), name.into());
        self.selects[select].columns.push(Column { value, name });
        self.selects[select].columns.len() - 1
    }

    pub(super) fn require(&mut self, select: SelectId, condition: Scalar<'m>) {
        let condition = self.scalar(condition);
        self.selects[select].filter.push(condition);
    }

    pub(super) fn join(&mut self, table: TableId, on: Scalar<'m>, is_optional: bool) {
        let on = self.scalar(on);
        self.tables[table].join = Some(Join {
            on,
            is_optional,
            is_nested: false,
        });
    }

    /// Adds the table that a relationship reaches to a SELECT. It is joined, unless it is the first.
    pub(super) fn follow(
        &mut self,
        select: SelectId,
        from: TableId,
        hop: u32,
        is_optional: bool,
    ) -> TableId {
        let relationship = self.relationship(from, hop);
        let (source, reach) = (
            Source::Entity(relationship.target),
            Reach::Hop(from, relationship),
        );
        let table = self.table(select, &relationship.name, source, reach);
        if self.selects[select].from.len() > 1 {
            self.join(table, Scalar::Related(table), is_optional);
        }
        table
    }

    /// The table of a to-one relationship, joined once however often it is used.
    pub(super) fn joined(&mut self, from: TableId, hop: u32) -> TableId {
        if let Some(table) = self.joins.get(&(from, hop)) {
            return *table;
        }
        let table = self.follow(self.tables[from].select, from, hop, true);
        self.joins.insert((from, hop), table);
        table
    }

    /// Another table of the same entity, as the first of a SELECT.
    pub(super) fn copy(&mut self, select: SelectId, of: TableId) -> TableId {
        let source = self.tables[of].source;
        let hint = self.entity(of).map_or("", |entity| &entity.name);
        self.table(select, hint, source, Reach::Copy(of))
    }

    pub(crate) fn entity(&self, table: TableId) -> Option<&'m Entity> {
        match self.tables.get(table)?.source {
            Source::Entity(entity) => Some(&self.schema.entities[entity]),
            Source::Select(_) | Source::Numbers(_) => None,
        }
    }

    /// Whether it is one expression, with no SELECT of its own to join anything to.
    pub(crate) fn is_lone(&self) -> bool {
        self.selects[self.result].role == Role::Lone
    }

    /// The SELECT that computes a column of a table, and its place there, unless the database holds it.
    pub(crate) fn computed(&self, table: TableId, index: usize) -> Option<(SelectId, usize)> {
        match (self.tables[table].source, self.tables[table].windowed) {
            (Source::Select(select), _) => Some((select, index)),
            (_, windowed) => {
                let place = index.checked_sub(self.entity(table)?.attributes.len())?;
                Some((windowed?.select, place))
            }
        }
    }

    /// The SELECTs whose rows a correlated one can read, nearest first.
    pub(crate) fn outers(&self, select: SelectId) -> impl Iterator<Item = SelectId> {
        let outer = |select: &SelectId| match self.selects[*select].role {
            Role::Correlated(outer) => Some(outer),
            _ => None,
        };
        std::iter::successors(outer(&select), outer)
    }

    pub(crate) fn stored(&self, table: TableId, attribute: usize) -> Option<&'m Stored> {
        self.entity(table)?.attributes[attribute].stored()
    }

    pub(super) fn relationship(&self, from: TableId, hop: u32) -> &'m Relationship {
        let relationships = self.entity(from).map_or(&[][..], |of| &of.relationships);
        &relationships[hop as usize]
    }

    /// A column's name in the database, or what a SELECT names it after.
    pub(crate) fn column_name(&self, table: TableId, index: usize) -> &str {
        match (self.computed(table, index), self.tables[table].source) {
            (Some((select, index)), _) => &self.selects[select].columns[index].name,
            (None, Source::Numbers(_)) => "n",
            (None, _) => self.stored(table, index).map_or("", |own| &own.column),
        }
    }

    /// The aggregate function that a scalar calls, or whose column it reads.
    pub(crate) fn reduction(&self, scalar: ScalarId) -> Option<&Reduction<'m>> {
        match &self.scalars[scalar] {
            Scalar::Reduce(reduction) => Some(reduction),
            Scalar::Column(table, index) => {
                let (select, index) = self.computed(*table, *index)?;
                self.reduction(self.selects[select].columns[index].value)
            }
            _ => None,
        }
    }

    /// Whether every row of its SELECT has a row of this table.
    pub(crate) fn is_present(&self, table: TableId) -> bool {
        self.tables[table].join.is_none_or(|join| !join.is_optional)
    }

    /// Whether an outer join reads a SELECT's rows.
    pub(crate) fn is_outer_joined(&self, select: SelectId) -> bool {
        let reads = |table: &Table| {
            table.source == Source::Select(select)
                || table.windowed.is_some_and(|own| own.select == select)
        };
        (0..self.tables.len()).any(|table| reads(&self.tables[table]) && !self.is_present(table))
    }

    /// Whether a stored attribute is null on no row of its table's SELECT.
    pub(crate) fn is_filled(&self, table: TableId, attribute: usize) -> bool {
        let is_filled =
            |stored: &Stored| !stored.nullable || self.tables[table].matched.contains(&attribute);
        self.is_present(table) && self.stored(table, attribute).is_some_and(is_filled)
    }

    /// The stored attributes that it reads, those that its joins match included.
    pub(crate) fn reads(&self) -> SmallVec<[AttributeId; 4]> {
        let mut reads = SmallVec::new();
        self.each_read(|table, attribute| {
            if let Source::Entity(entity) = self.tables[table].source {
                reads.push(AttributeId::new(entity, attribute));
            }
        });
        reads
    }

    pub(crate) fn reads_column(&self, table: TableId, column: &str) -> bool {
        let mut is_read = false;
        self.each_read(|of, at| is_read |= of == table && self.column_name(table, at) == column);
        is_read
    }

    /// The stored attributes that it reads, each with its table. One may come several times.
    pub(crate) fn each_read(&self, mut each: impl FnMut(TableId, usize)) {
        for scalar in &self.scalars {
            match *scalar {
                Scalar::Attribute {
                    table,
                    id,
                    formula: None,
                    ..
                } => each(table, id.index()),
                Scalar::Stored(table, attribute)
                | Scalar::TotalsKey(table, attribute)
                | Scalar::OneOf(table, attribute, _) => each(table, attribute),
                _ => {}
            }
        }
        for (id, table) in self.tables.iter().enumerate() {
            if let Reach::Hop(from, relationship) = table.reach {
                for (own, far) in &relationship.on {
                    each(from, *own);
                    each(id, *far);
                }
            }
        }
    }
}
