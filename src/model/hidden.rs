//! The names that a query may use, and that a message may show.

use std::borrow::Cow;

use super::{Attribute, AttributeId, Entity, Member, Relationship, Schema};
use crate::diagnostic::listed;

/// What a message has in the place of a hidden name.
const WITHHELD: &str = "...";

impl Schema {
    pub(crate) fn open_entities(&self) -> impl Iterator<Item = (usize, &Entity)> + Clone {
        (self.entities.iter().enumerate()).filter(|(_, entity)| !entity.is_hidden)
    }

    pub(crate) fn entity_names(&self) -> impl Iterator<Item = &str> + Clone {
        self.open_entities().map(|(_, entity)| entity.name.as_str())
    }

    /// An attribute's name, for a message about a definition that uses it.
    pub(crate) fn shown_name(&self, id: AttributeId) -> &str {
        let attribute = self.attribute(id);
        match attribute.is_hidden || self.entities[id.entity()].is_hidden {
            true => WITHHELD,
            false => &attribute.name,
        }
    }
}

impl Entity {
    /// The same for its own name.
    pub(crate) fn shown_name(&self) -> &str {
        if self.is_hidden { WITHHELD } else { &self.name }
    }

    /// What a name means, unless that is hidden.
    pub(crate) fn open_member(&self, name: &str) -> Option<Member> {
        self.member(name).filter(|member| match *member {
            Member::Attribute(index) => !self.attributes[index].is_hidden,
            Member::Relationship(index) => !self.relationships[index].is_hidden,
            Member::Broken => true,
        })
    }

    pub(crate) fn open_attributes(&self) -> impl Iterator<Item = (usize, &Attribute)> + Clone {
        (self.listed_attributes().iter().enumerate()).filter(|(_, own)| !own.is_hidden)
    }

    pub(crate) fn open_measures(&self) -> impl Iterator<Item = (usize, &Attribute)> + Clone {
        self.measures().filter(|(_, own)| !own.is_hidden)
    }

    pub(crate) fn open_relationships(&self) -> impl Iterator<Item = &Relationship> + Clone {
        self.relationships.iter().filter(|own| !own.is_hidden)
    }

    pub(crate) fn member_names(&self) -> impl Iterator<Item = &str> + Clone {
        let attributes = self.open_attributes().chain(self.open_measures());
        (attributes.map(|(_, attribute)| attribute.name.as_str()))
            .chain(self.open_relationships().map(|own| own.name.as_str()))
    }

    /// Its names, for a remedy. Each kind has a list of its own, so that many attributes hide no relationship.
    pub(crate) fn known_names(&self, shown: fn(&str) -> Cow<'_, str>) -> String {
        let attributes = listed(self.open_attributes().map(|(_, own)| shown(&own.name)));
        let mut text = format!("the names here are {attributes}");
        let measures = listed(self.open_measures().map(|(_, own)| shown(&own.name)));
        let relationships = listed(self.open_relationships().map(|own| shown(&own.name)));
        for (kind, names) in [("measures", measures), ("relationships", relationships)] {
            if !names.is_empty() {
                text += &format!("; the {kind} are {names}");
            }
        }
        text
    }
}
