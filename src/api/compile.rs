//! Compiles lone expressions, and views.

use smallvec::SmallVec;

use super::session::Session;
use super::{Model, Options, Query};
use crate::builtins::{Behaviour, Behaviours};
use crate::diagnostic::{Code, Diagnostic, Error};
use crate::model::{AttributeId, Entity};
use crate::plan::{self, Reader};
use crate::sql::{self, Bound, Dialect, Purpose};
use crate::value::{Semantics, Type, Value};

/// One SQL expression, which can stand in any clause and beside any operator.
#[derive(Debug, Clone)]
pub struct Compiled {
    bound: Bound,
    dialect: Dialect,
    ty: Type,
    nullable: bool,
    behaviours: Behaviours,
    truncates: bool,
    warnings: Vec<Diagnostic>,
    model: Model,
    entity: Option<usize>,
    reads: SmallVec<[AttributeId; 4]>,
}

impl Compiled {
    /// The SQL. It needs only the entity's table in scope, under its name or the alias.
    pub fn sql(&self) -> &str {
        &self.bound.sql
    }

    /// The values to bind, as [`Statement::parameters`](super::Statement::parameters) gives them.
    pub fn parameters(&self) -> &[Value] {
        &self.bound.values
    }

    /// The type of its value.
    pub fn ty(&self) -> Type {
        self.ty
    }

    /// Whether it may be null.
    pub fn nullable(&self) -> bool {
        self.nullable
    }

    /// The columns that it reads: the entity's own by name, and any other as `table.column`.
    pub fn columns(&self) -> Vec<String> {
        let schema = &self.model.0.schema;
        let mut reads = self.reads.clone();
        reads
            .sort_unstable_by_key(|id| (Some(id.entity()) != self.entity, id.entity(), id.index()));
        reads.dedup();
        let name = |id: AttributeId| {
            let column = &schema.attribute(id).stored()?.column;
            Some(match Some(id.entity()) == self.entity {
                true => column.clone(),
                false => format!("{}.{column}", schema.entities[id.entity()].table),
            })
        };
        reads.into_iter().filter_map(name).collect()
    }

    /// The names of the engine-dependent behaviours that its value depends on, such as `rounding`.
    pub fn behaviours(&self) -> Vec<&'static str> {
        self.behaviours.names()
    }

    /// A sentence for each of those behaviours, on what this dialect's engine does.
    pub fn behaviour_notes(&self) -> Vec<String> {
        behaviour_notes(self.behaviours, self.dialect)
    }

    /// Whether it divides integers, which drops the fraction.
    pub fn truncates(&self) -> bool {
        self.truncates
    }

    /// The warnings about it.
    pub fn warnings(&self) -> &[Diagnostic] {
        &self.warnings
    }
}

pub(super) fn behaviour_notes(behaviours: Behaviours, dialect: Dialect) -> Vec<String> {
    let note = |behaviour: Behaviour| {
        let does = dialect
            .describe(behaviour)
            .unwrap_or("has its own last digits");
        format!(
            "{}: {dialect} {does}, as in {}",
            behaviour.name(),
            behaviour.example()
        )
    };
    behaviours.iter().map(note).collect()
}

/// The view of an entity, with all its attributes that are not hidden.
#[derive(Debug, Clone)]
pub struct View {
    entity: String,
    pub(super) index: usize,
    pub(super) install: sql::Install,
    warnings: Vec<Diagnostic>,
}

impl View {
    /// The name of its entity.
    pub fn entity(&self) -> &str {
        &self.entity
    }

    /// The statements that install it, or replace it, in order and with no semicolon at their ends.
    /// If one fails, the old view stays.
    pub fn statements(&self) -> &[String] {
        &self.install.statements
    }

    /// The same statements as a script.
    pub fn sql(&self) -> String {
        self.statements()
            .iter()
            .flat_map(|statement| [statement, ";\n"])
            .collect()
    }

    /// The warnings about it.
    pub fn warnings(&self) -> &[Diagnostic] {
        &self.warnings
    }
}

impl Model {
    /// Compiles an expression to one SQL expression. On a row that the entity's `where` leaves out, a
    /// Bool is false, and any other value is null.
    pub fn compile(
        &self,
        expression: &str,
        dialect: Dialect,
        options: &Options,
    ) -> Result<Compiled, Error> {
        let mut session = Session::new(self, options)?;
        let Some((tree, origin)) = session.expression("expression", expression) else {
            return Err(session.into_error());
        };
        let tree = tree.on_open_rows(session.scope);
        let statement = plan::expression(&tree, origin, session.scope, dialect.abilities())?;
        let reads = statement.reads();
        let sql = session.write(statement, dialect, Purpose::Text);
        Ok(Compiled {
            bound: session.bound(sql.text, session.placeholder()),
            dialect,
            ty: tree.facts().ty,
            nullable: tree.facts().nullable,
            behaviours: sql.behaviours,
            truncates: sql.truncates,
            model: self.clone(),
            entity: session.scope.entity,
            reads,
            warnings: session.finish()?,
        })
    }

    /// Compiles the view of each entity, or of the one that the options name. It holds the values of
    /// the parameters as literals.
    pub fn views(&self, dialect: Dialect, options: &Options) -> Result<Vec<View>, Error> {
        if options.placeholder.is_some() {
            let error = Diagnostic::new(Code::Usage, "a view cannot bind a value");
            let help = "leave this out, and the view holds each value as a literal";
            return Err(error.with_help(help).about("bind").into());
        }
        let schema = &self.0.schema;
        options.parameters(schema)?;
        let mut entities = Session::entities(self, options)?;
        let is_all_hidden = |own: &Entity| {
            own.open_attributes().next().is_none() && !own.listed_attributes().is_empty()
        };
        entities.retain(|index| !is_all_hidden(&schema.entities[*index]));
        let semantics = options.semantics.unwrap_or(schema.semantics);
        self.definitions(semantics)?;
        let mut faults = sql::view_name_faults(dialect, schema, &entities);
        let mut views = Vec::with_capacity(entities.len());
        for index in entities {
            match self.view(index, dialect, semantics, options) {
                Ok(view) => views.push(view),
                Err(errors) => faults.extend(errors),
            }
        }
        Error::unless_clean(Diagnostic::distinct(faults)).map(|_| views)
    }

    /// One entity's view. What has no place of its own points at the entity.
    pub(super) fn view(
        &self,
        index: usize,
        dialect: Dialect,
        semantics: Semantics,
        options: &Options,
    ) -> Result<View, Vec<Diagnostic>> {
        let (schema, query) = (&self.0.schema, Query::new());
        let entity = &schema.entities[index];
        let placed = |diagnostics: &[Diagnostic]| {
            diagnostics
                .iter()
                .map(|d| d.clone().or_at(entity.span, &schema.source))
                .collect()
        };
        let statement = Session::at(self, options, semantics, Some(index))
            .and_then(|session| query.compile(session, dialect, Reader::View));
        let statement = statement.map_err(|error| placed(error.diagnostics()))?;
        Ok(View {
            entity: entity.name.clone(),
            index,
            install: sql::Install::new(
                dialect,
                entity,
                schema.reader_rights == Some(true),
                statement.sql(),
            ),
            warnings: placed(statement.warnings()),
        })
    }
}
