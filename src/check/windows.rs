//! Types windows, and their frames.

use super::aggregates::key_trees;
use super::calls::unknown_function;
use super::modifiers::Modification;
use super::{Checked, Checker, Clause, Edge, Failed, Frame, Kind, Node, Place, Tree, Window};
use crate::builtins::{self, Behaviour, Behaviours, Reducer, Unit, WindowFunction, check_unit};
use crate::diagnostic::{Code, Diagnostic, Span};
use crate::syntax::{self, Analytic, Bound, ExprId, Over};
use crate::value::{Type, Value};

/// Each window within another takes a step of the statement.
const DEEPEST: usize = 8;
/// Not every engine takes a larger count of rows or tiles.
const LARGEST_COUNT: i64 = 1_000_000_000;

impl Checker<'_, '_> {
    /// A call with an order or a window.
    pub(super) fn analytic(&mut self, call: &Analytic, span: Span) -> Checked {
        let name = &*call.name.text;
        match (WindowFunction::named(name), &call.over) {
            (Some(WindowFunction::Reduce(reducer)), None) => {
                self.aggregate(reducer, &call.arguments, &call.order, span)
            }
            (Some(function), Some(over)) if call.order.is_empty() => {
                self.window(function, &call.arguments, over, span)
            }
            (Some(function), _) => {
                let help = format!(
                    "write `{name}({}) over (order by k)`",
                    function.parameters()
                );
                let message = "a window's order stands after `over`";
                self.reject(Code::BadWindow, span, message, &help)
            }
            _ if builtins::function(name).is_none() && Modification::named(name).is_none() => {
                self.fail(unknown_function(&call.name))
            }
            _ => {
                let message = format!("`{name}` takes no order and no window");
                let help = format!("put the window inside it, as in `{name}(sum(x) over (...))`");
                self.reject(Code::BadWindow, span, &message, &help)
            }
        }
    }

    /// Takes note of a window, unless it stands where none can.
    pub(super) fn place_window(&mut self, span: Span) -> Checked<()> {
        let error = |message: &str| Diagnostic::new(Code::BadWindow, message).at(span);
        self.windows.push(span);
        self.fail(match self.scope.place {
            _ if self.scope.entity.is_none() => error("a window has no rows to range over")
                .with_help("declare an entity or its attributes")
                .about("attribute"),
            Place::Measure => error("a measure cannot hold a window")
                .with_help("write the window in a query, as in `sum(revenue) over (order by k)`"),
            Place::Query(Clause::Filter | Clause::Having) => {
                error("this filter comes before the windows")
                    .with_help("move the condition to the filter that comes after them")
                    .about(Clause::Qualify.name())
            }
            Place::Query(Clause::GroupBy) => error("the groups come before the windows")
                .with_help("make the window a derived attribute, and group by that"),
            Place::Row | Place::Query(_) => return Ok(()),
        })
    }

    fn window(
        &mut self,
        function: WindowFunction,
        arguments: &[ExprId],
        over: &Over,
        span: Span,
    ) -> Checked {
        self.place_window(span)?;
        let name = function.name();
        if function.needs_order() && over.order.is_empty() {
            let help = format!(
                "write `{name}({}) over (order by k)`",
                function.parameters()
            );
            return self.reject(
                Code::BadWindow,
                span,
                &format!("`{name}` needs an order"),
                &help,
            );
        }
        let mut window = self.window_arguments(function, arguments, span)?;
        if let Some(frame) = &over.frame {
            window.frame = self.frame(function, frame, &over.order)?;
        }
        for key in &over.partition {
            window.partition.push(self.scalar_key(*key)?);
        }
        window.order = self.ordering(&over.order)?;
        if depth(&window) > DEEPEST {
            let message = format!("windows nest more deeply than the limit of {DEEPEST} levels");
            return self.reject(Code::Limit, span, &message, "ask in several queries");
        }
        if window.of_entity && window.minds_ties() {
            match key_trees(self.scope, &[], span) {
                Ok(keys) => window.break_ties(&keys),
                Err(warning) => self.diagnostics.push(warning),
            }
        }
        let WindowFunction::Reduce(reducer) = window.function else {
            return self.window_node(window, span);
        };
        self.reduction(
            reducer,
            window.value.as_ref(),
            span,
            |checker, reducer, drops_value| {
                let window = Window {
                    function: WindowFunction::Reduce(reducer),
                    value: window.value.clone().filter(|_| !drops_value),
                    ..window.clone()
                };
                checker.window_node(window, span)
            },
        )
    }

    fn window_node(&mut self, window: Window, span: Span) -> Checked {
        let ty = (window.value.as_ref()).map_or(Type::BOOL, |value| value.facts().ty);
        let facts = window.function.facts(ty).map_err(|_| Failed)?;
        let facts = facts.picked_from(window.value.as_ref().map(Tree::facts));
        let behaviours = match window.function {
            WindowFunction::Reduce(reducer) => reducer.behaviours(ty),
            _ => Behaviours::NONE,
        };
        let is_double = |edge: &Edge| {
            matches!(
                edge,
                Edge::Offset {
                    size: Value::Double(_),
                    ..
                }
            )
        };
        let rounds_edges = (window.frame.iter()).any(|frame| frame.edges.iter().any(is_double));
        Ok(self.push(Node {
            behaviours: behaviours | Behaviour::LastDigits.when(rounds_edges),
            ..Node::new(Kind::Window(Box::new(window)), facts, span)
        }))
    }

    /// A window with its function, its value and its filter.
    fn window_arguments(
        &mut self,
        mut function: WindowFunction,
        arguments: &[ExprId],
        span: Span,
    ) -> Checked<Window> {
        use WindowFunction::{Lag, Lead, Ntile, Reduce};
        let (name, operands) = (function.name(), self.operands(arguments)?);
        let counts = match function {
            Reduce(Reducer::First | Reducer::Last) | Ntile(_) => 1..=1,
            Reduce(Reducer::Count) => 0..=2,
            Reduce(reducer) if !reducer.is_basic() || reducer == Reducer::CountDistinct => {
                let help = format!(
                    "in a summary, write `total({name}(...), key)`; for each row, relate the entity \
                     to itself, and aggregate over that relationship"
                );
                let message = format!("`{name}` takes no window");
                return self.reject(Code::BadWindow, span, &message, &help);
            }
            Reduce(_) | Lag(_) | Lead(_) => 1..=2,
            _ => 0..=0,
        };
        if !counts.contains(&arguments.len()) {
            let message = format!(
                "wrong number of arguments for `{name}({})`",
                function.parameters()
            );
            let help = "for example `rank() over (order by k)`, or `coalesce(lag(x) over (order by k), 0)`";
            return self.reject(Code::ArgumentCount, span, &message, help);
        }
        let (mut value, mut filter) = (None, None);
        match (&mut function, &operands[..]) {
            (Ntile(tiles), _) => *tiles = self.count_argument(arguments[0], 1)?,
            (Lag(distance) | Lead(distance), _) => {
                if let Some(id) = arguments.get(1) {
                    *distance = self.count_argument(*id, 0)?;
                }
                value = Some(self.scalar_key(arguments[0])?);
            }
            (Reduce(Reducer::Count), &[test]) if self.ty(test) == Type::BOOL => filter = Some(test),
            (Reduce(reducer), &[first, ref rest @ ..]) => {
                value = Some(self.reduced_value(*reducer, first)?);
                filter = rest.first().copied();
            }
            _ => {}
        }
        if let Some(filter) = filter {
            self.require(filter, Type::BOOL, "the filter of an aggregate")?;
        }
        Ok(Window {
            function,
            value,
            filter: filter.map(|id| self.extract(id, Type::BOOL)).transpose()?,
            partition: Vec::new(),
            order: Vec::new(),
            frame: None,
            of_entity: self.scope.place == Place::Row,
        })
    }

    fn count_argument(&mut self, id: ExprId, least: i64) -> Checked<u32> {
        match self.constant_of(id)? {
            Some(Value::Int(count)) if (least..=LARGEST_COUNT).contains(&count) => Ok(count as u32),
            _ => {
                let message =
                    format!("this must be a whole literal from {least} to {LARGEST_COUNT}");
                let help = "for example `ntile(4)`, `lag(x, 12)` or `rows 2 preceding`";
                self.reject(Code::BadArgument, self.span_of(id), &message, help)
            }
        }
    }

    fn frame(
        &mut self,
        function: WindowFunction,
        frame: &syntax::Frame,
        order: &[(ExprId, bool)],
    ) -> Checked<Option<Frame>> {
        let (name, span, is_range) = (function.name(), frame.span, frame.is_range);
        match function {
            WindowFunction::Reduce(reducer) if is_range && reducer.needs_order() => {
                let message = format!("`{name}` takes no `range` frame");
                let help =
                    "count `rows` instead, or leave the frame out to pick from the whole partition";
                return self.reject(Code::BadWindow, span, &message, help);
            }
            WindowFunction::Reduce(_) => {}
            _ => {
                return self.reject(
                    Code::BadWindow,
                    span,
                    &format!("`{name}` takes no frame"),
                    "remove it",
                );
            }
        }
        let has_offset = (frame.bounds.iter()).any(|bound| matches!(bound, Bound::Offset { .. }));
        let key = match (is_range && has_offset, order) {
            (false, _) => None,
            (true, [(key, _)]) => Some(self.range_key(*key, frame)?),
            (true, _) => {
                let message = "a `range` with an offset needs an order of one key";
                let help = "order by the one number or DateTime that it measures, or count `rows`";
                return self.reject(Code::BadWindow, span, message, help);
            }
        };
        let [start, end] = &frame.bounds;
        let edges = [self.edge(start, key)?, self.edge(end, key)?];
        let place = |bound: &Bound, edge: &Edge| {
            let (size, follows) = match (bound, edge) {
                (Bound::Unbounded { follows }, _) => (Some(Value::Double(f64::INFINITY)), *follows),
                (_, Edge::Offset { size, follows }) => (size.widened(Type::DOUBLE), *follows),
                _ => (None, true),
            };
            match size {
                Some(Value::Double(size)) if follows => size,
                Some(Value::Double(size)) => -size,
                _ => 0.0,
            }
        };
        let (from, to) = (place(start, &edges[0]), place(end, &edges[1]));
        if from > to || (from == to && from.is_infinite()) {
            let help = "write the earlier end first, as in `between 2 preceding and current row`";
            return self.reject(Code::BadWindow, span, "this frame holds no row", help);
        }
        // With no order, all rows tie.
        Ok((!is_range || !order.is_empty()).then_some(Frame { is_range, edges }))
    }

    /// Widens the key of a range to a type that holds its offsets too, and gives that type.
    fn range_key(&mut self, key: ExprId, frame: &syntax::Frame) -> Checked<Type> {
        let node = self.operand(key)?;
        let mut ty = self.ty(node);
        if ty == Type::DATETIME {
            return Ok(ty);
        }
        if !ty.is_number() {
            return self.refuse(
                node,
                "a `range` with an offset",
                "a number or DateTime",
                Type::DOUBLE,
            );
        }
        for bound in &frame.bounds {
            if let Bound::Offset { size, .. } = bound {
                if ty.is_exact() {
                    self.make_exact(*size);
                }
                let size = self.operand(*size)?;
                ty = ty.common(self.ty(size)).ok_or(Failed)?;
            }
        }
        // An engine may compute the frame's ends in the key's own type.
        if ty.is_integer() {
            ty = Type::INT64;
        } else if ty.is_decimal() {
            ty = Type::decimal_with(ty.whole_digits() + 1, ty.scale());
        }
        self.slots[key as usize].0 = super::Slot::Node(self.coerce(node, ty)?);
        Ok(ty)
    }

    /// `key` is the type that a range measures.
    fn edge(&mut self, bound: &Bound, key: Option<Type>) -> Checked<Edge> {
        let (id, unit, follows) = match bound {
            Bound::CurrentRow => return Ok(Edge::Current),
            Bound::Unbounded { .. } => return Ok(Edge::Unbounded),
            Bound::Offset {
                size,
                unit,
                follows,
            } => (*size, unit, *follows),
        };
        let (node, span) = (self.operand(id)?, self.span_of(id));
        let size = match (key, unit) {
            (Some(Type::DATETIME), Some(unit)) => {
                let name = check_unit(&Value::String(unit.text.to_string()));
                let name = name.or_else(|error| self.fail(error.at(unit.span)))?;
                let Unit::Millis(millis) = Unit::named(&name.to_string()) else {
                    let help = "count days, or order by `datetime.year(d) * 12 + datetime.month(d)` \
                                and write a plain number";
                    return self.reject(
                        Code::BadWindow,
                        unit.span,
                        "months differ in length",
                        help,
                    );
                };
                Value::Int(millis * i64::from(self.count_argument(id, 0)?))
            }
            (Some(Type::DATETIME), None) => {
                let help = "write seconds, minutes, hours, days or weeks, as in `6 days preceding`";
                return self.reject(
                    Code::BadWindow,
                    span,
                    "a DateTime's offset needs a unit",
                    help,
                );
            }
            (_, Some(unit)) => {
                let message = "only a `range` over a DateTime takes a unit";
                let help = "remove it, or write `order by moment range 6 days preceding`";
                return self.reject(Code::BadWindow, unit.span, message, help);
            }
            (None, None) => Value::Int(self.count_argument(id, 0)?.into()),
            (Some(ty), None) => {
                match self.node(node).constant().and_then(|size| size.widened(ty)) {
                    Some(size) => size,
                    None => {
                        let message = format!("this offset does not fit the key, which is {ty}");
                        return self.reject(Code::BadWindow, span, &message, "write a smaller one");
                    }
                }
            }
        };
        Ok(match size.widened(Type::DOUBLE) {
            Some(Value::Double(0.0)) => Edge::Current,
            _ => Edge::Offset { size, follows },
        })
    }
}

/// How many windows nest in one, itself included.
fn depth(window: &Window) -> usize {
    1 + (window.trees().flat_map(Tree::windows).map(depth).max()).unwrap_or(0)
}
