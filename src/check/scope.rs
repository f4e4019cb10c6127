//! What an expression can see while it is checked, and what its place allows.

use super::columns::Named;
use super::{Clause, Definitions};
use crate::model::{Member, Parameter, Schema};

/// What an expression can see.
#[derive(Clone, Copy)]
pub(crate) struct Scope<'m> {
    pub(crate) schema: &'m Schema,
    pub(crate) definitions: &'m Definitions,
    /// The entity whose attributes it names, if there is one.
    pub(crate) entity: Option<usize>,
    /// The parameters that the call declares, which are numbered after the model's.
    pub(super) declared: &'m [Parameter],
    pub(crate) access: Access,
    pub(super) place: Place,
    /// Whether it may follow a to-many path outside an aggregate, as a group's key may.
    pub(super) may_fan_out: bool,
    /// The columns of a query that have been given names.
    pub(super) columns: &'m [Named],
    /// Whether to warn of integer divisions that flow into a Double.
    pub(super) lints: bool,
}

/// How much of a model can be seen.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Default)]
pub(crate) enum Access {
    /// What any query can see.
    #[default]
    Open,
    /// The hidden names too.
    AllNames,
    /// And the rows that an entity's `where` leaves out.
    #[cfg(feature = "db")]
    AllRows,
}

/// Where an expression stands.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Place {
    /// It is a derived attribute, or stands alone.
    Row,
    Measure,
    Query(Clause),
}

impl<'m> Scope<'m> {
    /// That of a lone expression.
    pub(crate) fn new(
        schema: &'m Schema,
        definitions: &'m Definitions,
        entity: Option<usize>,
    ) -> Self {
        Self {
            schema,
            definitions,
            entity,
            declared: &[],
            access: Access::Open,
            place: Place::Row,
            may_fan_out: false,
            columns: &[],
            lints: false,
        }
    }

    pub(crate) fn of_call(self, declared: &'m [Parameter], access: Access) -> Self {
        Self {
            declared,
            access,
            ..self
        }
    }

    /// The model's parameters, and then those of the call.
    pub(crate) fn parameters(&self) -> impl Iterator<Item = &'m Parameter> + use<'m> {
        self.schema.parameters.iter().chain(self.declared)
    }

    pub(crate) fn sees(&self, is_hidden: bool) -> bool {
        !is_hidden || self.access != Access::Open
    }

    pub(crate) fn filters_rows(&self) -> bool {
        matches!(self.access, Access::Open | Access::AllNames)
            && !self.definitions.filters.in_order.is_empty()
    }

    /// What a name means in an entity.
    #[inline]
    pub(crate) fn member(&self, entity: usize, name: &str) -> Option<Member> {
        match self.access {
            Access::Open => self.schema.entities[entity].open_member(name),
            _ => self.schema.entities[entity].member(name),
        }
    }

    pub(crate) fn without_entity(self) -> Self {
        Self {
            entity: None,
            ..self
        }
    }

    /// Whether an aggregate may range over the entity's own rows.
    pub(super) fn may_summarize(&self) -> bool {
        let is_of_row = matches!(
            self.place,
            Place::Row | Place::Query(Clause::Filter | Clause::GroupBy)
        );
        !is_of_row && self.entity.is_some()
    }
}
