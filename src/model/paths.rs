//! What the relationships of a path tell of the rows that it reaches.

use super::{Relationship, Schema};

impl Schema {
    /// Each relationship of a path from an entity, with the entity that has it.
    pub(crate) fn hops<'m>(
        &'m self,
        mut entity: usize,
        path: &[u32],
    ) -> impl Iterator<Item = (usize, &'m Relationship)> {
        path.iter().map(move |hop| {
            let relationship = &self.entities[entity].relationships[*hop as usize];
            (
                std::mem::replace(&mut entity, relationship.target),
                relationship,
            )
        })
    }

    pub(crate) fn entity_at(&self, entity: usize, path: &[u32]) -> usize {
        (self.hops(entity, path).last()).map_or(entity, |(_, last)| last.target)
    }

    /// How many steps of a path lead up to the part in which no row is reached from two others. From
    /// there on, the last row settles every earlier one.
    pub(crate) fn merging_steps(&self, entity: usize, path: &[u32]) -> usize {
        let steps = (1..).zip(self.hops(entity, path));
        steps.fold(0, |last, (step, (from, hop))| {
            match self.merges(from, hop) {
                true => step,
                false => last,
            }
        })
    }

    /// Whether the rows that a path reaches from one row may hold one twice.
    pub(crate) fn repeats_rows(&self, entity: usize, path: &[u32]) -> bool {
        let first_many = self.hops(entity, path).position(|(_, hop)| hop.many);
        first_many.is_some_and(|first| self.merging_steps(entity, path) > first + 1)
    }

    /// Whether a relationship may reach one row from several.
    fn merges(&self, from: usize, hop: &Relationship) -> bool {
        let is_matched = |part: &usize| hop.on.iter().any(|(own, _)| own == part);
        let is_reverse = |back: &Relationship| {
            let mut pairs = back.on.iter();
            !back.many && back.target == from && pairs.all(|(a, b)| hop.on.contains(&(*b, *a)))
        };
        let (mut keys, target) = (self.entities[from].keys.iter(), &self.entities[hop.target]);
        !keys.any(|key| key.iter().all(is_matched)) && !target.relationships.iter().any(is_reverse)
    }
}
