//! Builds a plan from the expressions that a statement shows, filters, groups and sorts by.

use std::collections::BinaryHeap;

use rustc_hash::FxHashMap;
use smallvec::{SmallVec, smallvec};

use super::{
    Block, BlockId, BlockKind, Job, JobId, Join, Link, MAIN, Measure, Origin, Plan, ROOT, Reach,
    Source, Table, TableId, Usage,
};
use crate::builtins::Op;
use crate::check::{Aggregate, Definitions, Kind, Node, Tree};
use crate::diagnostic::{Code, Diagnostic};
use crate::model::{AttributeId, Entity, Part, Relationship, Schema};

/// A plan with more nodes than this is refused at once, since its SQL would be past the size limit.
const MOST_NODES: usize = 1_500_000;
/// What one table counts for, in nodes.
const TABLE_WEIGHT: usize = 16;

/// Jobs are planned from the highest rank down, so all the uses of one are known by its turn. The
/// inside of an aggregate ranks just below the job that holds it.
const SUMMARY_RANK: u64 = u64::MAX;
const ROW_RANK: u64 = u64::MAX - 2;

pub(crate) struct Planner<'m> {
    schema: &'m Schema,
    definitions: &'m Definitions,
    plan: Plan<'m>,
    waiting: BinaryHeap<(u64, std::cmp::Reverse<JobId>)>,
    derived: FxHashMap<(TableId, AttributeId), JobId>,
    joins: FxHashMap<(TableId, u32), TableId>,
    totals: FxHashMap<(TableId, &'m [u32]), BlockId>,
    summary: Option<BlockId>,
    /// Whether the statement picks its rows by key.
    pub(crate) picks_few_rows: bool,
    weight: usize,
    warnings: Vec<(Origin, Diagnostic)>,
}

impl<'m> Planner<'m> {
    /// `kind` is `Bare` for a lone expression, and `Rows` for a statement.
    pub(crate) fn new(
        schema: &'m Schema,
        definitions: &'m Definitions,
        entity: Option<usize>,
        kind: BlockKind,
    ) -> Self {
        let mut planner = Self {
            schema,
            definitions,
            plan: Plan::default(),
            waiting: BinaryHeap::new(),
            derived: FxHashMap::default(),
            joins: FxHashMap::default(),
            totals: FxHashMap::default(),
            summary: None,
            picks_few_rows: false,
            weight: 0,
            warnings: Vec::new(),
        };
        planner.block(kind);
        if let Some(entity) = entity {
            planner.table(
                MAIN,
                &schema.entities[entity].table,
                Source::Entity(entity),
                None,
            );
        }
        planner
    }

    /// Asks for an expression on each row.
    pub(crate) fn for_rows(&mut self, tree: &'m Tree, origin: Origin, usage: Usage) -> JobId {
        self.job(tree, origin, MAIN, (smallvec![ROOT], &[]), ROW_RANK, usage)
    }

    /// Asks for an expression on each group.
    pub(crate) fn for_groups(&mut self, tree: &'m Tree, origin: Origin) -> JobId {
        let block = self
            .summary
            .unwrap_or_else(|| self.block(BlockKind::Summary));
        self.summary = Some(block);
        self.job(
            tree,
            origin,
            block,
            (smallvec![ROOT], &[]),
            SUMMARY_RANK,
            Usage::VALUE,
        )
    }

    pub(crate) fn finish(mut self) -> Result<(Plan<'m>, Vec<(Origin, Diagnostic)>), Diagnostic> {
        while let Some((_, std::cmp::Reverse(job))) = self.waiting.pop() {
            self.plan.order.push(job);
            self.link(job)?;
        }
        self.hide_inner_filters();
        Ok((self.plan, self.warnings))
    }

    /// The filter of a block's only aggregate becomes its WHERE clause. Other filters do not, so no
    /// index serves them, or the derived attributes that they use.
    fn hide_inner_filters(&mut self) {
        let Plan {
            blocks,
            jobs,
            order,
            ..
        } = &mut self.plan;
        let inner = blocks
            .iter()
            .filter(|block| block.measures.len() > 1 || block.kind == BlockKind::Rows)
            .flat_map(|block| &block.measures);
        let mut filters = inner.filter_map(|measure| measure.filter).peekable();
        if filters.peek().is_none() {
            return;
        }
        filters.for_each(|filter| jobs[filter].usage = Usage::TEST);
        let mut is_exposed = vec![false; jobs.len()];
        for &id in order.iter() {
            let job = &mut jobs[id];
            job.usage.exposed &= job.attribute.is_none() || is_exposed[id];
            let readers = job.tree.nodes().iter().filter(|node| node.is_read());
            for (node, link) in readers.zip(&job.links) {
                if let Link::Attribute {
                    job: Some(used),
                    reach: Reach::Direct,
                    ..
                } = *link
                {
                    is_exposed[used] |= job.usage.at(node.position).exposed;
                }
            }
        }
    }

    fn block(&mut self, kind: BlockKind) -> BlockId {
        self.plan.blocks.push(Block {
            kind,
            tables: SmallVec::new(),
            measures: Vec::new(),
        });
        self.plan.blocks.len() - 1
    }

    fn table(
        &mut self,
        block: BlockId,
        hint: &'m str,
        source: Source,
        join: Option<Join<'m>>,
    ) -> TableId {
        let id = self.plan.tables.len();
        self.weight += TABLE_WEIGHT;
        self.plan.tables.push(Table {
            block,
            hint,
            source,
            join,
        });
        self.plan.blocks[block].tables.push(id);
        id
    }

    fn job(
        &mut self,
        tree: &'m Tree,
        origin: Origin,
        block: BlockId,
        (scope, path): (SmallVec<[TableId; 2]>, &'m [u32]),
        rank: u64,
        usage: Usage,
    ) -> JobId {
        let id = self.plan.jobs.len();
        self.weight += tree.nodes().len();
        self.waiting.push((rank, std::cmp::Reverse(id)));
        self.plan.jobs.push(Job {
            tree,
            origin,
            block,
            usage,
            uses: 1,
            links: SmallVec::new(),
            attribute: None,
            scope,
            path,
            rank,
        });
        id
    }

    fn link(&mut self, job: JobId) -> Result<(), Diagnostic> {
        for node in self.plan.jobs[job].tree.nodes() {
            let link = match &node.kind {
                Kind::Attribute(path, id) => {
                    self.attribute(job, path, *id, self.plan.jobs[job].usage.at(node.position))
                }
                Kind::Aggregate(aggregate) => self.aggregate(job, aggregate, node),
                Kind::GroupKey(index) => Link::GroupKey(*index),
                Kind::Constant(_) | Kind::Op(_) => continue,
            };
            self.plan.jobs[job].links.push(link);
            if self.weight > MOST_NODES {
                return Err(Diagnostic::new(
                    Code::Limit,
                    "the SQL would be larger than the limit of 16 MiB",
                )
                .with_help("select fewer attributes, or follow fewer relationships"));
            }
        }
        Ok(())
    }

    fn entity(&self, table: TableId) -> (usize, &'m Entity) {
        match self.plan.tables[table].source {
            Source::Entity(entity) => (entity, &self.schema.entities[entity]),
            Source::Totals(block) => self.entity(self.plan.blocks[block].tables[0]),
        }
    }

    fn relationship(&self, from: TableId, hop: u32) -> &'m Relationship {
        &self.entity(from).1.relationships[hop as usize]
    }

    /// Adds the table that a relationship reaches to a block.
    fn follow(&mut self, block: BlockId, from: TableId, hop: u32, optional: bool) -> TableId {
        let relationship = self.relationship(from, hop);
        let join = Join {
            from,
            relationship,
            optional,
        };
        self.table(
            block,
            &relationship.name,
            Source::Entity(relationship.target),
            Some(join),
        )
    }

    /// The table of a to-one relationship, joined once however often it is used.
    fn joined(&mut self, from: TableId, hop: u32) -> TableId {
        if let Some(table) = self.joins.get(&(from, hop)) {
            return *table;
        }
        let table = self.follow(self.plan.tables[from].block, from, hop, true);
        self.joins.insert((from, hop), table);
        table
    }

    fn attribute(&mut self, job: JobId, path: &[u32], id: AttributeId, usage: Usage) -> Link {
        let job = &self.plan.jobs[job];
        let shared = path
            .iter()
            .zip(job.path)
            .take_while(|(a, b)| a == b)
            .count();
        let (start, hops) = (job.scope[shared], &path[shared..]);
        let (table, reach) = if hops.is_empty() {
            (start, Reach::Direct)
        } else if self.plan.blocks[self.plan.tables[start].block].kind == BlockKind::Bare {
            let block = self.block(BlockKind::Correlated);
            let table = hops
                .iter()
                .fold(start, |from, hop| self.follow(block, from, *hop, false));
            (table, Reach::Lookup(block))
        } else {
            (
                hops.iter().fold(start, |from, hop| self.joined(from, *hop)),
                Reach::Joined,
            )
        };
        let usage = Usage {
            exposed: usage.exposed && reach == Reach::Direct,
            ..usage
        };
        let job = self.derived(table, id, usage);
        Link::Attribute {
            table,
            id,
            job,
            reach,
        }
    }

    /// The one job of a derived attribute on a table, made good for this usage too.
    fn derived(&mut self, table: TableId, id: AttributeId, usage: Usage) -> Option<JobId> {
        let (tree, rank) = self.definitions.ranked(id)?;
        if let Some(&known) = self.derived.get(&(table, id)) {
            let job = &mut self.plan.jobs[known];
            job.uses += 1;
            job.usage.test &= usage.test;
            job.usage.exposed |= usage.exposed;
            return Some(known);
        }
        let (block, rank) = (self.plan.tables[table].block, 2 * u64::from(rank) + 1);
        let job = self.job(
            tree,
            Origin::Derived(id.with_part(Part::Whole)),
            block,
            (smallvec![table], &[]),
            rank,
            usage,
        );
        self.plan.jobs[job].attribute = Some(id);
        self.derived.insert((table, id), job);
        Some(job)
    }

    fn aggregate(&mut self, owner: JobId, aggregate: &'m Aggregate, node: &Node) -> Link {
        let Job { origin, rank, .. } = self.plan.jobs[owner];
        let outer = self.plan.jobs[owner].scope[0];
        let path = aggregate.rows.as_slice();
        let keyed = reads_outer_row(aggregate);
        let is_statement = self.plan.blocks[MAIN].kind == BlockKind::Rows;

        let (block, scope) = if let Some(statistic) = &aggregate.statistic {
            self.statistic(owner, statistic.entity, node)
        } else if path.is_empty() {
            (MAIN, smallvec![outer])
        } else if is_statement && (!keyed || self.entity(outer).1.identity().is_some()) {
            let block = self.totals(outer, path);
            if let BlockKind::Totals {
                keyed: block_keyed, ..
            } = &mut self.plan.blocks[block].kind
            {
                *block_keyed |= keyed;
            }
            (
                block,
                SmallVec::from_slice(&self.plan.blocks[block].tables[..=path.len()]),
            )
        } else {
            if is_statement {
                let message = "this aggregate uses the outer row, so it runs once for each";
                let help = format!(
                    "declare a \"key\" for `{}`, and it takes one pass",
                    self.entity(outer).1.name
                );
                self.warnings.push((
                    origin,
                    Diagnostic::new(Code::Correlated, message)
                        .at(node.span)
                        .with_help(help),
                ));
            }
            let block = self.block(BlockKind::Correlated);
            (block, self.chain(block, outer, path))
        };

        let measures = &self.plan.blocks[block].measures;
        if let Some(index) = measures
            .iter()
            .position(|known| known.aggregate.matches(aggregate))
        {
            return Link::Measure(block, index);
        }
        let mut job = |tree: &'m Tree, usage| {
            self.job(tree, origin, block, (scope.clone(), path), rank - 1, usage)
        };
        let measure = Measure {
            aggregate,
            value: aggregate.value.as_ref().map(|tree| job(tree, Usage::VALUE)),
            filter: aggregate
                .filter
                .as_ref()
                .map(|tree| job(tree, Usage::FILTER)),
            groups: aggregate
                .statistic
                .iter()
                .flat_map(|statistic| &statistic.groups)
                .map(|tree| job(tree, Usage::VALUE))
                .collect(),
        };
        self.plan.blocks[block].measures.push(measure);
        Link::Measure(block, self.plan.blocks[block].measures.len() - 1)
    }

    /// The block of a statistic, and its table. Each has its own, so that its range of time is a WHERE
    /// clause. It is joined only on columns, since a join cannot wait for a later layer.
    fn statistic(
        &mut self,
        owner: JobId,
        entity: usize,
        node: &Node,
    ) -> (BlockId, SmallVec<[TableId; 2]>) {
        let Job {
            tree,
            block: reader,
            ..
        } = self.plan.jobs[owner];
        let is_column = |id: &u32| {
            let key = tree.node(*id);
            let key = if key.op() == Some(Op::Widen) {
                tree.node(key.operands[0])
            } else {
                key
            };
            key.attribute()
                .is_some_and(|id| self.schema.attribute(id).stored().is_some())
        };
        let can_join = matches!(
            self.plan.blocks[reader].kind,
            BlockKind::Rows | BlockKind::Totals { .. } | BlockKind::Statistic { .. }
        );
        let is_joined = can_join
            && !self.picks_few_rows
            && !node.operands.is_empty()
            && node.operands.iter().all(is_column);
        let (block, name) = (
            self.block(BlockKind::Correlated),
            &self.schema.entities[entity].name,
        );
        let table = self.table(block, name, Source::Entity(entity), None);
        if is_joined {
            let joined = self.table(reader, name, Source::Totals(block), None);
            self.plan.blocks[block].kind = BlockKind::Statistic { joined };
        }
        (block, smallvec![table])
    }

    /// The one block of the aggregates over a path.
    fn totals(&mut self, outer: TableId, path: &'m [u32]) -> BlockId {
        if let Some(block) = self.totals.get(&(outer, path)) {
            return *block;
        }
        let (index, entity) = self.entity(outer);
        let block = self.block(BlockKind::Correlated);
        let copy = self.table(block, &entity.name, Source::Entity(index), None);
        let last = self.chain(block, copy, path)[path.len()];
        let hint = self.plan.tables[last].hint;
        let joined = self.table(
            self.plan.tables[outer].block,
            hint,
            Source::Totals(block),
            None,
        );
        // Two text columns may have different collations, so that one's groups are not the other's.
        let first = self.relationship(outer, path[0]);
        let is_text = |(own, _): &(usize, usize)| {
            entity.attributes[*own]
                .stored()
                .is_some_and(|stored| stored.ty == crate::value::Type::STRING)
        };
        let keyed = entity.identity().is_some() && first.on.iter().any(is_text);
        self.plan.blocks[block].kind = BlockKind::Totals {
            outer,
            joined,
            keyed,
        };
        self.totals.insert((outer, path), block);
        block
    }

    /// `start`, then a table in `block` for each step of a path.
    fn chain(&mut self, block: BlockId, start: TableId, path: &[u32]) -> SmallVec<[TableId; 2]> {
        let mut tables: SmallVec<[TableId; 2]> = smallvec![start];
        for hop in path {
            tables.push(self.follow(block, tables[tables.len() - 1], *hop, false));
        }
        tables
    }
}

fn reads_outer_row(aggregate: &Aggregate) -> bool {
    let mut nodes = aggregate.trees().flat_map(Tree::nodes);
    nodes.any(|node| matches!(&node.kind, Kind::Attribute(path, _) if path.first() != aggregate.rows.first()))
}
