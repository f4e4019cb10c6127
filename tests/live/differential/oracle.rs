//! Compares what an engine computes with what the evaluator does.

use std::fmt;

use uelc::{Compiled, Error, Model, Options, Query, Row, Semantics, Type, Value};

use super::data::{Data, ROWS};
use super::strategy::Expression;
use crate::harness::{Rows, Sandbox};

/// How far a value whose last digits are the engine's own may be from the evaluator's.
const TOLERANCE: f64 = 1e-12;

#[derive(Default)]
pub struct Tally {
    pub expressions: usize,
    pub values: usize,
    pub out_of_range: usize,
    /// Those that report no behaviour, and so ran under native semantics as well.
    native: usize,
    /// Those that the compiler said this engine cannot run, or cannot be relied on to.
    refused: usize,
}

impl fmt::Display for Tally {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self {
            expressions,
            values,
            native,
            refused,
            ..
        } = self;
        let share = 100.0 * self.out_of_range as f64 / *values as f64;
        write!(
            f,
            "{expressions} expressions ({native} also native, {refused} refused); {values} values, {share:.2}% out of range"
        )
    }
}

pub struct Oracle<'a, 'e> {
    sandbox: &'a mut Sandbox<'e>,
    data: &'a Data,
    model: Model,
}

/// An expression to run, with its value on each row.
struct Probe {
    text: String,
    compiled: Compiled,
    expected: Vec<Value>,
    given: Vec<Row>,
    is_approximate: bool,
}

fn options(semantics: Semantics) -> Options {
    Options::new()
        .semantics(semantics)
        .now("2024-03-31 14:20:30.500".parse().unwrap())
}

fn is_overflow(error: &str) -> bool {
    [
        "value is out of range",
        "bigint out of range",
        "value out of range: overflow",
        "Overflow in",
    ]
    .iter()
    .any(|words| error.contains(words))
}

fn has_code(error: &Error, code: &str) -> bool {
    error
        .diagnostics()
        .iter()
        .any(|diagnostic| diagnostic.code() == code)
}

impl<'a, 'e> Oracle<'a, 'e> {
    pub fn new(sandbox: &'a mut Sandbox<'e>, data: &'a Data) -> Self {
        sandbox.table("t", &Data::columns(), &data.rows);
        Self {
            sandbox,
            data,
            model: Data::model(),
        }
    }

    pub fn set_ansi_mode(&mut self, is_on: bool) {
        if self.sandbox.engine.is("spark") {
            self.sandbox.execute(&[
                format!("SET spark.sql.ansi.enabled = {is_on}"),
                // Generating code would take most of the time. The cases run with it.
                "SET spark.sql.codegen.wholeStage = false".into(),
                "SET spark.sql.codegen.factoryMode = NO_CODEGEN".into(),
            ]);
        }
    }

    /// Runs expressions as lone ones, or else `in_query`.
    pub fn compare(
        &mut self,
        expressions: &[Expression],
        in_query: bool,
        tally: &mut Tally,
    ) -> Result<(), String> {
        let (mut portable, mut native) = (Vec::new(), Vec::new());
        for expression in expressions {
            let probe = match self.probe(expression, tally) {
                Ok(probe) => probe,
                // The grammar is well-typed, but what an expression shrinks to need not be.
                Err(error) if expressions.len() > 1 => panic!("{error}"),
                Err(_) => None,
            };
            let Some(probe) =
                probe.filter(|probe| self.is_runnable(probe, Semantics::Portable, in_query, tally))
            else {
                continue;
            };
            let compiled = self.model.compile(
                &probe.text,
                self.sandbox.engine.dialect,
                &options(Semantics::Native),
            );
            if let Some(compiled) = compiled
                .ok()
                .filter(|compiled| compiled.behaviours().is_empty())
            {
                tally.native += 1;
                if compiled.sql() != probe.compiled.sql() {
                    let (text, expected, given) = (
                        probe.text.clone(),
                        probe.expected.clone(),
                        probe.given.clone(),
                    );
                    native.push(Probe {
                        text,
                        compiled,
                        expected,
                        given,
                        ..probe
                    });
                }
            }
            portable.push(probe);
        }
        self.run(&portable, Semantics::Portable, in_query)?;
        self.run(&native, Semantics::Native, in_query)
    }

    fn probe(&self, expression: &Expression, tally: &mut Tally) -> Result<Option<Probe>, Error> {
        let (mut text, options) = (expression.to_string(), options(Semantics::Portable));
        let given = self.data.given(&text);
        let mut expected = Vec::new();
        let mut in_range = Vec::new();
        for (id, row) in given.iter().enumerate() {
            match self.model.evaluate(&text, row, &options) {
                _ if self.is_least_product_on_mysql(expression, row, &options) => {
                    expected.push(Value::Null)
                }
                Ok(evaluated) => {
                    assert!(
                        evaluated
                            .warnings()
                            .iter()
                            .all(|warning| warning.code() != "W0202"),
                        "{text} lacks a value"
                    );
                    expected.push(evaluated.value().clone());
                    in_range.push(id.to_string());
                }
                Err(error) if has_code(&error, "E0503") => expected.push(Value::Null),
                Err(error) => return Err(error),
            }
        }
        // An aggregate may be computed for every row, even where it is not reached.
        if self.has_aggregate_out_of_range(expression, &options) {
            in_range.clear();
        }
        tally.expressions += 1;
        tally.values += ROWS;
        tally.out_of_range += ROWS - in_range.len();
        if in_range.is_empty() {
            return Ok(None);
        } else if in_range.len() < ROWS {
            text = format!("id in [{}] ? {text} : null", in_range.join(", "));
        }
        let compiled = match self
            .model
            .compile(&text, self.sandbox.engine.dialect, &options)
        {
            Err(error)
                if has_code(&error, "E0401")
                    && ["cannot hold", "use `uelc query`"]
                        .iter()
                        .any(|words| error.to_string().contains(words)) =>
            {
                tally.refused += 1;
                return Ok(None);
            }
            compiled => compiled?,
        };
        assert!(
            compiled.nullable() || !expected.contains(&Value::Null),
            "{text} is null, and said not to be"
        );
        Ok(Some(Probe {
            is_approximate: expression.sort == 'X'
                || compiled.behaviours().contains(&"last-digits"),
            text,
            compiled,
            expected,
            given,
        }))
    }

    /// MySQL takes a product or quotient of exactly -2^63 for an overflow, as docs/engines.md says.
    fn is_least_product_on_mysql(
        &self,
        expression: &Expression,
        row: &Row,
        options: &Options,
    ) -> bool {
        let is_least = |part: &String| {
            self.model
                .evaluate(part, row, options)
                .is_ok_and(|part| *part.value() == Value::Int(i64::MIN))
        };
        self.sandbox.engine.is("mysql")
            && expression
                .integer_products_and_quotients()
                .iter()
                .any(is_least)
    }

    fn has_aggregate_out_of_range(&self, expression: &Expression, options: &Options) -> bool {
        expression.aggregates().iter().any(|aggregate| {
            let fails = |row: &Row| {
                self.model
                    .evaluate(aggregate, row, options)
                    .is_err_and(|error| has_code(&error, "E0503"))
            };
            self.data.given(aggregate).iter().any(fails)
        })
    }

    /// Whether the compiler has not warned that it is too deep for the engine.
    fn is_runnable(
        &self,
        probe: &Probe,
        semantics: Semantics,
        in_query: bool,
        tally: &mut Tally,
    ) -> bool {
        let warnings = match in_query {
            true => self
                .statement(Query::new().select(&probe.text), semantics)
                .warnings()
                .to_vec(),
            false => probe.compiled.warnings().to_vec(),
        };
        let is_too_deep = warnings.iter().any(|warning| warning.code() == "W0302");
        tally.refused += usize::from(is_too_deep);
        !is_too_deep
    }

    fn statement(&self, query: Query, semantics: Semantics) -> uelc::Statement {
        self.model
            .query(&query, self.sandbox.engine.dialect, &options(semantics))
            .unwrap_or_else(|error| panic!("{error}"))
    }

    /// The rows, by `id`, of some columns under a filter.
    fn rows(
        &mut self,
        columns: &[&Probe],
        filter: Option<&Probe>,
        semantics: Semantics,
        in_query: bool,
    ) -> Result<(Rows, String), String> {
        let sql = if in_query {
            let select = |query: Query, (index, probe): (usize, &&Probe)| {
                query.select(format!("{} as c{index}", probe.text))
            };
            let query = columns
                .iter()
                .enumerate()
                .fold(Query::new().select("id").order_by("id"), select);
            self.statement(
                filter
                    .iter()
                    .fold(query, |query, probe| query.filter(&probe.text)),
                semantics,
            )
            .sql()
            .to_owned()
        } else {
            let list: String = columns
                .iter()
                .enumerate()
                .map(|(index, probe)| format!(", {} AS c{index}", probe.compiled.sql()))
                .collect();
            let filter = filter
                .map(|probe| format!(" WHERE {}", probe.compiled.sql()))
                .unwrap_or_default();
            format!("SELECT t.id{list} FROM t{filter} ORDER BY t.id")
        };
        let types: Vec<Type> = [Type::INT32]
            .into_iter()
            .chain(columns.iter().map(|probe| probe.compiled.ty()))
            .collect();
        let text = &columns.first().copied().or(filter).unwrap().text;
        let rows = self
            .sandbox
            .select(&sql, &types)
            .map_err(|error| format!("{text}\n  under {semantics}: {error}\n  {sql:.1500}"))?;
        Ok((rows, sql))
    }

    /// Each distinct value must make one group, which the least `id` with that value stands for.
    fn group_by(&mut self, probe: &Probe, semantics: Semantics) -> Result<(), String> {
        let query = Query::new()
            .select("min(id) as first")
            .select(format!("{} as k", probe.text))
            .group_by("k")
            .order_by("first");
        let statement = self.statement(query, semantics);
        if statement
            .warnings()
            .iter()
            .any(|warning| warning.code() == "W0302")
        {
            return Ok(());
        }
        let mut seen = std::collections::HashSet::new();
        let firsts = probe
            .expected
            .iter()
            .zip(0..)
            .filter(|(value, _)| seen.insert(format!("{value:?}")));
        let expected: Rows = firsts
            .map(|(value, id)| vec![Value::Int(id), value.clone()])
            .collect();
        match self.sandbox.run(&statement) {
            Ok(rows) if format!("{rows:?}") == format!("{expected:?}") => Ok(()),
            found => Err(format!(
                "{}\n  under {semantics} groups as {found:?}, not {expected:?}\n  {:.1500}",
                probe.text,
                statement.sql()
            )),
        }
    }

    fn run(
        &mut self,
        probes: &[Probe],
        semantics: Semantics,
        in_query: bool,
    ) -> Result<(), String> {
        if probes.is_empty() {
            return Ok(());
        }
        let mismatch = |probe: &Probe, id: usize, found: &dyn fmt::Debug, sql: &str| {
            let (text, expected, given) = (&probe.text, &probe.expected[id], &probe.given[id]);
            Err(format!(
                "{text}\n  under {semantics} is {found:?}, not {expected:?}, on row {id}: {:.700}\n  {sql:.1500}",
                format!("{given:?}")
            ))
        };
        let (rows, sql) = self.rows(
            &probes.iter().collect::<Vec<_>>(),
            None,
            semantics,
            in_query,
        )?;
        if rows.len() != ROWS {
            return mismatch(&probes[0], 0, &format_args!("{} rows", rows.len()), &sql);
        }
        for (column, probe) in probes.iter().enumerate() {
            if let Some(id) = (0..ROWS).find(|id| !probe.accepts(*id, &rows[*id][column + 1])) {
                return mismatch(probe, id, &rows[id][column + 1], &sql);
            }
        }
        let can_group = |probe: &&Probe| {
            in_query && !probe.is_approximate && probe.compiled.ty().item().is_none()
        };
        if let Some(probe) = probes.iter().find(can_group) {
            self.group_by(probe, semantics)?;
        }
        // On Spark each filter is a job of its own.
        let most = if self.sandbox.engine.is("spark") {
            1
        } else {
            probes.len()
        };
        for probe in probes
            .iter()
            .filter(|probe| probe.compiled.ty() == Type::BOOL)
            .take(most)
        {
            let (rows, sql) = match self.rows(&[], Some(probe), semantics, in_query) {
                // A planner may test a filter on pairs of rows that the join then drops, and
                // overflow on one of those.
                Err(error) if error.contains(" JOIN ") && is_overflow(&error) => continue,
                outcome => outcome?,
            };
            let is_kept = |id: usize| rows.contains(&vec![Value::Int(id as i64)]);
            if let Some(id) =
                (0..ROWS).find(|id| is_kept(*id) != (probe.expected[*id] == Value::Bool(true)))
            {
                return mismatch(
                    probe,
                    id,
                    &format_args!("{} as a filter", is_kept(id)),
                    &sql,
                );
            }
        }
        Ok(())
    }
}

impl Probe {
    fn accepts(&self, id: usize, found: &Value) -> bool {
        match (&self.expected[id], found) {
            (Value::Double(a), Value::Double(b))
                if self.is_approximate && (a - b).abs() <= TOLERANCE * a.abs() =>
            {
                true
            }
            // Debug tells every two Doubles apart, and makes NaN equal to itself.
            (expected, found) => format!("{expected:?}") == format!("{found:?}"),
        }
    }
}
