//! One call's view of a model: its entity, its semantics, and the diagnostics gathered so far.

use rustc_hash::FxHashSet;
use smallvec::SmallVec;

use super::write::write;
use super::{Model, Options};
use crate::check::{self, Access, Findings, Origin, Scope, Tree, Written};
use crate::diagnostic::{Code, Diagnostic, Error, Severity, Source, did_you_mean, listed};
use crate::eval::Setting;
use crate::model::{Parameter, Schema};
use crate::plan;
use crate::sql::{Bound, Dialect, Placeholder, Purpose, Sql, Target};
use crate::syntax::{self, Ast};
use crate::value::Semantics;

pub(super) struct Session<'a> {
    pub(super) scope: Scope<'a>,
    options: &'a Options,
    parameters: Vec<Parameter>,
    /// The caller's expressions, each with what diagnostics call it.
    given: SmallVec<[(&'static str, &'a str); 1]>,
    diagnostics: Vec<Diagnostic>,
}

impl<'a> Session<'a> {
    pub(super) fn new(model: &'a Model, options: &'a Options) -> Result<Self, Error> {
        Self::under(
            model,
            options,
            options.semantics.unwrap_or(model.0.schema.semantics),
        )
    }

    pub(super) fn under(
        model: &'a Model,
        options: &'a Options,
        semantics: Semantics,
    ) -> Result<Self, Error> {
        let schema = &model.0.schema;
        let entity = match &options.entity {
            Some(name) => Some(Self::entity_named(schema, name, options.access)?),
            None => Self::only_entity(schema)?,
        };
        Self::at(model, options, semantics, entity)
    }

    /// The entity that is meant where none is named.
    pub(super) fn only_entity(schema: &Schema) -> Result<Option<usize>, Diagnostic> {
        let mut open = schema.open_entities().map(|(index, _)| index);
        match (open.next(), open.next()) {
            (first, None) => Ok(first),
            _ => Err(
                Diagnostic::new(Code::Usage, "the model has several entities")
                    .with_help(format!("choose one: {}", listed(schema.entity_names())))
                    .about("entity"),
            ),
        }
    }

    pub(super) fn entity_named(
        schema: &Schema,
        name: &str,
        access: Access,
    ) -> Result<usize, Diagnostic> {
        let is_seen = |index: &usize| access != Access::Open || !schema.entities[*index].is_hidden;
        schema.entity_named(name).filter(is_seen).ok_or_else(|| {
            Diagnostic::new(Code::Usage, format!("the model has no entity `{name}`"))
                .with_optional_help(did_you_mean(name, schema.entity_names()))
        })
    }

    pub(super) fn at(
        model: &'a Model,
        options: &'a Options,
        semantics: Semantics,
        entity: Option<usize>,
    ) -> Result<Self, Error> {
        if options
            .alias
            .as_ref()
            .is_some_and(|alias| alias.is_empty() || alias.contains('\0'))
        {
            let error = Diagnostic::new(Code::Usage, "an alias cannot be empty or hold NUL");
            return Err(error
                .with_help("give the name that your FROM clause gives the table")
                .into());
        }
        let scope = Scope::new(&model.0.schema, model.definitions(semantics)?, entity);
        Ok(Self {
            scope: scope.of_call(&options.declared, options.access),
            options,
            parameters: options.parameters(scope.schema)?,
            given: SmallVec::new(),
            diagnostics: Vec::new(),
        })
    }

    /// The entity that the options name, or else all.
    pub(super) fn entities(model: &'a Model, options: &'a Options) -> Result<Vec<usize>, Error> {
        Ok(match options.entity {
            Some(_) => Self::new(model, options)?
                .scope
                .entity
                .into_iter()
                .collect(),
            None if options.access == Access::Open => {
                (model.0.schema.open_entities().map(|(index, _)| index)).collect()
            }
            None => (0..model.0.schema.entities.len()).collect(),
        })
    }

    /// Takes note of an expression, so that diagnostics can show it.
    pub(super) fn give(&mut self, name: &'static str, text: &'a str) -> Origin {
        self.given.push((name, text));
        Origin::Given(self.given.len() - 1)
    }

    #[cold]
    pub(super) fn report(&mut self, origin: Option<Origin>, diagnostic: Diagnostic) {
        let schema = self.scope.schema;
        self.diagnostics.extend(match origin {
            None => Some(diagnostic),
            Some(Origin::Given(index)) => {
                let (name, text) = self.given[index];
                Some(diagnostic.within(&Source::of_input(name, text)))
            }
            Some(Origin::Derived(id)) => schema
                .attribute(id)
                .derived()
                .and_then(|d| schema.place(d, diagnostic)),
        });
    }

    /// The typed tree of an expression; without one, an error has been reported.
    pub(super) fn expression(
        &mut self,
        name: &'static str,
        text: &'a str,
    ) -> Option<(Tree, Origin)> {
        let origin = self.give(name, text);
        let ast = syntax::parse(text)
            .map_err(|error| self.report(Some(origin), error))
            .ok()?;
        Some((self.check(&ast, text, origin)?, origin))
    }

    pub(super) fn check(&mut self, ast: &Ast, text: &str, origin: Origin) -> Option<Tree> {
        let (tree, diagnostics) = check::check(ast, text, self.scope, None);
        for diagnostic in diagnostics {
            self.report(Some(origin), diagnostic);
        }
        tree
    }

    /// The checked query of some expressions; without one, an error has been reported.
    pub(super) fn query(&mut self, written: &Written<'a>) -> Option<check::Query> {
        let given = written.expressions.iter();
        (self.given).extend(given.map(|(clause, text)| (clause.name(), *text)));
        let (query, findings) = check::query(written, self.scope);
        for (origin, diagnostic) in findings {
            self.report(origin, diagnostic);
        }
        query
    }

    pub(super) fn setting(&self) -> Setting<'_> {
        Setting {
            now: self.options.clock(),
            parameters: &self.parameters,
        }
    }

    /// The caller's kind of placeholder, if any values are left to bind.
    pub(super) fn placeholder(&self) -> Option<Placeholder> {
        self.options.placeholder
    }

    /// Some of its SQL, with placeholders of one kind.
    pub(super) fn bound(&self, text: String, placeholder: Option<Placeholder>) -> Bound {
        Bound::new(text, placeholder, &self.parameters)
    }

    fn target(&self, dialect: Dialect, purpose: Purpose) -> Target<'_> {
        Target {
            dialect,
            semantics: self.scope.definitions.semantics,
            now: self.options.now,
            parameters: &self.parameters,
            binds: self.options.placeholder.is_some(),
            open_rows: &[],
            alias: self.options.alias.as_deref(),
            marks_tables: self.options.marks_tables,
            purpose,
        }
    }

    /// The SQL of a statement tree, whose diagnostics are reported.
    pub(super) fn write(
        &mut self,
        tree: plan::Statement,
        dialect: Dialect,
        purpose: Purpose,
    ) -> Sql {
        let mut sql = write(tree, self.target(dialect, purpose));
        if !sql.findings.is_empty() {
            self.report_once(std::mem::take(&mut sql.findings));
        }
        sql
    }

    /// A derived attribute may be spelt many times, but each of its faults is reported once.
    #[cold]
    fn report_once(&mut self, mut findings: Findings) {
        const MOST: usize = 100;
        let mut seen = FxHashSet::default();
        findings.retain(|(origin, d)| seen.insert((*origin, d.span(), d.message().to_owned())));
        findings.sort_by_key(|(_, diagnostic)| diagnostic.severity() != Severity::Error);
        for (origin, diagnostic) in findings {
            if self.diagnostics.len() < MOST
                || (origin.is_none() && self.diagnostics.len() < 2 * MOST)
            {
                self.report(origin, diagnostic);
            }
        }
    }

    /// The warnings, or all the diagnostics if any is an error.
    pub(super) fn finish(self) -> Result<Vec<Diagnostic>, Error> {
        Error::unless_clean(self.diagnostics)
    }

    /// The error of a step that gave no result.
    #[cold]
    pub(super) fn into_error(self) -> Error {
        let silent = || {
            Diagnostic::new(
                Code::UnknownName,
                "it uses a part of the model that has an error",
            )
            .into()
        };
        self.finish().err().unwrap_or_else(silent)
    }
}
