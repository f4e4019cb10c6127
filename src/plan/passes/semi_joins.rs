//! Turns a condition that only asks whether related rows exist into EXISTS or NOT EXISTS, which an
//! engine runs as a semi-join or an anti-join. It runs before formulas are resolved.

use crate::builtins::{Op, Reducer, operator};
use crate::check::{Aggregate, Kind, Node, Tree};
use crate::plan::Abilities;
use crate::plan::formula::{Base, Formula, Usage};
use crate::plan::scalar::Scalar;
use crate::plan::spot::Spot;
use crate::plan::tree::{SelectId, Statement};
use crate::syntax::Comparison;
use crate::value::{Type, Value};

/// Such a subquery has no steps, so what nests more deeply, or within more of them, stays a total.
const DEEPEST_CONDITION: usize = 6;
const MOST_LEVELS: usize = 3;

/// A question whether an aggregate has rows: any at all, or any that pass, or fail, its value.
struct Question<'m> {
    spot: Spot<'m>,
    aggregate: &'m Aggregate,
    negated: bool,
}

pub(in crate::plan) fn run(statement: &mut Statement, abilities: Abilities) {
    for select in (0..statement.selects.len()).filter(|_| abilities.semi_joins) {
        let first = statement.selects[select].filter.first();
        let Some(whole) = first.and_then(|first| statement.formula_of(*first)) else {
            continue;
        };
        let has_window =
            |own: &Formula| own.select == select && own.tree.windows().next().is_some();
        if !abilities.semi_joins_beside_windows && statement.formulas.iter().any(has_window) {
            continue;
        }
        let conjuncts = Spot::of(&statement.formulas[whole]).conjuncts(statement);
        let questions = questions(statement, &conjuncts, select, abilities);
        if questions.iter().any(Option::is_some) {
            let filter = std::mem::take(&mut statement.selects[select].filter);
            statement.formulas[whole].is_replaced = true;
            require(statement, select, conjuncts, questions, abilities);
            statement.selects[select].filter.extend(&filter[1..]);
        }
    }
}

/// For each conjunct, its question if it can be asked as a join.
fn questions<'m>(
    statement: &Statement<'m>,
    conjuncts: &[Spot<'m>],
    select: SelectId,
    abilities: Abilities,
) -> Vec<Option<Question<'m>>> {
    // What may fail must wait for the conditions before it, and a join cannot be waited for.
    let may_fail = |spot: &Spot| spot.survey(statement).is_none_or(|survey| survey.may_fail);
    let first = conjuncts.iter().rposition(may_fail).unwrap_or(0);
    let has_room = statement.outers(select).count() < MOST_LEVELS;
    let joinable = |(index, spot): (usize, &Spot<'m>)| {
        let asked = question(statement, spot.clone()).filter(|_| index >= first && has_room)?;
        let is_own = statement.tables[asked.spot.base.tables[0]].select == select;
        (is_own && can_join(statement, &asked, abilities)).then_some(asked)
    };
    conjuncts.iter().enumerate().map(joinable).collect()
}

fn question<'m>(statement: &Statement<'m>, mut spot: Spot<'m>) -> Option<Question<'m>> {
    let mut negated = false;
    loop {
        spot = spot.defined(statement);
        match spot.node().op() {
            Some(Op::Call(builtin)) if *builtin == operator::NOT => negated = !negated,
            _ => break,
        }
        spot.id = spot.node().operands[0];
    }
    let wanted = match spot.node().op() {
        Some(Op::Compare(comparison)) => {
            let (counted, asks_for_none) = count_test(&spot, comparison)?;
            (spot, negated) = (counted.defined(statement), negated != asks_for_none);
            &[Reducer::Count][..]
        }
        _ => &[Reducer::Any, Reducer::All],
    };
    let Kind::Aggregate(aggregate) = &spot.node().kind else {
        return None;
    };
    let counts_values = aggregate.reducer == Reducer::Count && aggregate.value.is_some();
    let is_of_path = !aggregate.rows.is_empty() && !aggregate.of_group;
    (wanted.contains(&aggregate.reducer) && !counts_values && is_of_path).then_some(Question {
        negated: negated != (aggregate.reducer == Reducer::All),
        aggregate,
        spot,
    })
}

/// The side of a comparison that it tells apart only as zero or more, and whether it asks for zero.
fn count_test<'m>(spot: &Spot<'m>, comparison: Comparison) -> Option<(Spot<'m>, bool)> {
    use Comparison::{Equal, Greater, GreaterOrEqual, Less, LessOrEqual, NotEqual};
    let [a, b] = [0, 1].map(|side| spot.at(spot.node().operands[side]));
    let (counted, comparison, bound) = match a.node().constant() {
        Some(bound) => (b, comparison.mirrored(), bound),
        None => (a, comparison, b.node().constant()?),
    };
    match (comparison, bound) {
        (Equal | LessOrEqual, Value::Int(0)) | (Less, Value::Int(1)) => Some((counted, true)),
        (NotEqual | Greater, Value::Int(0)) | (GreaterOrEqual, Value::Int(1)) => {
            Some((counted, false))
        }
        _ => None,
    }
}

fn can_join(statement: &Statement, asked: &Question, abilities: Abilities) -> bool {
    let aggregate = asked.aggregate;
    let is_light = |tree: &Tree| {
        let spot = Spot {
            tree,
            id: tree.root_id(),
            ..asked.spot.clone()
        };
        (spot.survey(statement))
            .is_some_and(|survey| survey.depth <= DEEPEST_CONDITION && !survey.has_keyed_statistics)
    };
    let outer_steps = to_one_steps(statement, asked);
    let may_read_outer_text = |node: &Node| match &node.kind {
        Kind::Attribute(path, id) if !path.starts_with(&aggregate.rows[..=outer_steps]) => {
            let stored = statement.schema.attribute(*id).stored();
            stored.is_none_or(|stored| stored.ty.scalar() == Type::STRING)
        }
        _ => false,
    };
    let mut nodes = aggregate.trees().flat_map(Tree::nodes);
    aggregate.trees().all(is_light)
        && (abilities.correlates_text || !nodes.any(may_read_outer_text))
}

/// How many to-one steps its path starts with. The outer SELECT joins those.
fn to_one_steps(statement: &Statement, asked: &Question) -> usize {
    let mut entity = statement.entity(asked.spot.base.tables[0]);
    let is_to_one = |hop: &&u32| {
        let relationship = entity.map(|entity| &entity.relationships[**hop as usize]);
        entity = relationship.map(|to| &statement.schema.entities[to.target]);
        relationship.is_some_and(|relationship| !relationship.many)
    };
    asked.aggregate.rows.iter().take_while(is_to_one).count()
}

fn require<'m>(
    statement: &mut Statement<'m>,
    select: SelectId,
    conjuncts: Vec<Spot<'m>>,
    questions: Vec<Option<Question<'m>>>,
    abilities: Abilities,
) {
    for (spot, question) in conjuncts.into_iter().zip(questions) {
        let condition = match question {
            Some(asked) => exists(statement, select, &asked, abilities),
            None => Scalar::Formula(statement.formula(spot.condition(select))),
        };
        statement.require(select, condition);
    }
}

fn exists<'m>(
    statement: &mut Statement<'m>,
    reader: SelectId,
    asked: &Question<'m>,
    abilities: Abilities,
) -> Scalar<'m> {
    let (aggregate, mut base) = (asked.aggregate, Base::of(asked.spot.base.tables[0]));
    let (outer_steps, steps) = aggregate.rows.split_at(to_one_steps(statement, asked));
    for hop in outer_steps {
        let table = statement.joined(base.tables[base.tables.len() - 1], *hop);
        base.tables.push(table);
    }
    let (select, tables) = statement.correlated(reader, base.tables[outer_steps.len()], steps);
    base.tables.extend(tables);
    base.path = aggregate.rows.clone();

    let origin = asked.spot.origin;
    let (passed, failed) = match aggregate.reducer {
        Reducer::All => (None, aggregate.value.as_ref()),
        _ => (aggregate.value.as_ref(), None),
    };
    let whole = |tree: &'m Tree| Formula::new(tree, origin, select, base.clone(), Usage::TEST);
    let conjuncts: Vec<Spot> = (aggregate.filter.iter().chain(passed))
        .flat_map(|tree| Spot::of(&whole(tree)).conjuncts(statement))
        .collect();
    let mut questions = questions(statement, &conjuncts, select, abilities);
    if failed.is_some() {
        // It comes last, and may fail.
        questions.fill_with(|| None);
    }
    require(statement, select, conjuncts, questions, abilities);
    if let Some(tree) = failed {
        let formula = statement.formula(whole(tree));
        statement.require(select, Scalar::NotTrue(formula));
    }
    Scalar::Exists {
        select,
        negated: asked.negated,
    }
}
