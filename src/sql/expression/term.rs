//! SQL expressions as a graph. A repeated term is shared, so the size of the text is known, and
//! can be refused, before any of it is written.

use std::borrow::Cow;

use smallvec::SmallVec;

use crate::builtins::{Facts, Operand};
use crate::in_place;
use crate::model::Storage;
use crate::plan::{Input, TableId};
use crate::sql::dialect::{Kinds, Level};
use crate::value::{Type, Value};

pub(in crate::sql) type TermId = u32;
pub(in crate::sql) type Terms = SmallVec<[TermId; 8]>;

pub(in crate::sql) struct Term<'m> {
    pub(in crate::sql) shape: Shape,
    pub(in crate::sql) level: Level,
    pub(in crate::sql) facts: Facts,
    pub(in crate::sql) constant: Option<Cow<'m, Value>>,
    pub(in crate::sql) traits: Traits,
    pub(in crate::sql) extent: Extent,
}

#[derive(Debug, Clone, Copy)]
pub(in crate::sql) enum Shape {
    /// A range of the graph's text.
    Text(u32, u32),
    /// A range of the graph's pieces.
    Pieces(u32, u32),
    /// The printer gives these their names.
    Input(Input),
    Table(TableId),
    /// A result column, by its place.
    Shown(usize),
}

#[derive(Clone, Copy)]
pub(in crate::sql) enum Piece {
    Text(&'static str),
    Term(TermId),
    Bracketed(TermId),
}

/// What is known of a term's SQL, beyond the facts of its value.
#[derive(Clone, Copy, Default)]
pub(in crate::sql) struct Traits {
    /// The raw column that it reads, if it does nothing else.
    pub(in crate::sql) column: Option<TermId>,
    pub(in crate::sql) storage: Option<Storage>,
    /// The integer that it converts to a Double or a Decimal, if it does nothing else.
    pub(in crate::sql) integer: Option<TermId>,
    /// The Decimal whose range it checks, if it does nothing else.
    pub(in crate::sql) unchecked: Option<TermId>,
    /// Which of the speller's `origins` it has, if it is a wall clock.
    pub(in crate::sql) origin: Option<u16>,
    /// The digits that a Decimal may have before the point, where the engine goes past its type's.
    pub(in crate::sql) whole: u8,
    /// The place of the form that arithmetic has given a Decimal, where its type does not tell that.
    pub(in crate::sql) form: u8,
    /// The bits that an integer has, at least, in the engine.
    pub(in crate::sql) width: u8,
    /// Some rows may fail the query.
    pub(in crate::sql) fallible: bool,
    /// A Double constant that can be written as a plain decimal, and compared with a column of any
    /// numeric type as it is.
    pub(in crate::sql) short: bool,
    /// A Double, or a list of them, that may be NaN. Engines hold that equal to itself, and greatest.
    pub(in crate::sql) nan: bool,
    /// A Double, or a list of them, that may be infinite.
    pub(in crate::sql) infinite: bool,
    /// It holds a subquery.
    pub(in crate::sql) subquery: bool,
    /// It reads a column, or aggregates rows.
    pub(in crate::sql) varies: bool,
    /// It holds a value that a driver binds.
    pub(in crate::sql) bound: bool,
    /// A String that may carry a column's collation, under which different texts may be equal.
    pub(in crate::sql) lenient: bool,
    /// A String that may carry the code-point collation from one of its parts.
    pub(in crate::sql) collated: bool,
}

impl Traits {
    /// Those that a column has too, if it holds this term's value.
    pub(in crate::sql) fn of_value(self) -> Self {
        Self {
            width: self.width,
            whole: self.whole,
            nan: self.nan,
            infinite: self.infinite,
            ..Self::default()
        }
    }
}

/// How large and how deep a term's text is.
#[derive(Clone, Copy, Default)]
pub(in crate::sql) struct Extent {
    pub(in crate::sql) size: u32,
    /// The size if the engine merges every step that is not fenced.
    pub(in crate::sql) merged: u32,
    pub(in crate::sql) height: u32,
    /// The entries that it takes on a parser's stack.
    pub(in crate::sql) stack: u32,
    /// How many steps must come before it.
    pub(in crate::sql) stage: u32,
    /// How many times its text holds a subquery over a table.
    pub(in crate::sql) subqueries: u32,
}

impl Extent {
    pub(in crate::sql) fn leaf(size: usize) -> Self {
        let size = u32::try_from(size).unwrap_or(u32::MAX);
        Self {
            size,
            merged: size,
            height: 1,
            stack: 3,
            stage: 0,
            subqueries: 0,
        }
    }
}

/// The terms of one statement.
pub(in crate::sql) struct Graph<'m> {
    terms: Vec<Term<'m>>,
    pub(in crate::sql) pieces: Vec<Piece>,
    pub(in crate::sql) text: String,
}

impl<'m> std::ops::Index<TermId> for Graph<'m> {
    type Output = Term<'m>;

    fn index(&self, id: TermId) -> &Term<'m> {
        &self.terms[id as usize]
    }
}

impl std::ops::IndexMut<TermId> for Graph<'_> {
    fn index_mut(&mut self, id: TermId) -> &mut Self::Output {
        &mut self.terms[id as usize]
    }
}

impl Term<'_> {
    pub(in crate::sql) fn ty(&self) -> Type {
        self.facts.ty
    }

    #[inline]
    pub(super) fn kinds(&self) -> Kinds {
        Kinds::of(self.ty(), self.traits.storage)
    }

    pub(in crate::sql) fn as_operand(&self) -> Operand<'_> {
        Operand {
            facts: self.facts,
            constant: self.constant.as_deref(),
        }
    }

    pub(in crate::sql) fn is_constant(&self) -> bool {
        self.constant.is_some()
    }

    /// Whether it is the same on every row, and holds no subquery.
    pub(in crate::sql) fn is_fixed(&self) -> bool {
        !self.traits.varies && !self.traits.subquery
    }

    /// Whether it is the same on every row, and yet unknown until a driver binds its values.
    pub(in crate::sql) fn is_bound(&self) -> bool {
        self.traits.bound && self.is_fixed()
    }

    pub(in crate::sql) fn is_null(&self) -> bool {
        self.as_operand().is_null()
    }

    pub(in crate::sql) fn int(&self) -> Option<i64> {
        match self.constant.as_deref() {
            Some(Value::Int(value)) => Some(*value),
            _ => None,
        }
    }

    pub(in crate::sql) fn text(&self) -> &str {
        self.as_operand().text().unwrap_or_default()
    }
}

impl<'m> Graph<'m> {
    /// `nodes` is how many the trees have, which tells how much room the terms will take.
    pub(super) fn new(nodes: usize) -> Self {
        Self {
            terms: Vec::with_capacity(2 * nodes + 8),
            pieces: Vec::with_capacity(4 * nodes + 8),
            text: String::with_capacity(8 * nodes + 64),
        }
    }

    /// The id that the next term will have.
    pub(in crate::sql) fn mark(&self) -> TermId {
        self.terms.len() as TermId
    }

    #[inline]
    pub(in crate::sql) fn push(
        &mut self,
        shape: Shape,
        level: Level,
        facts: Facts,
        extent: Extent,
    ) -> TermId {
        in_place::push(&mut self.terms, || Term {
            shape,
            level,
            facts,
            constant: None,
            traits: Traits {
                width: facts.ty.bits(),
                ..Traits::default()
            },
            extent,
        }) as TermId
    }

    /// A term whose text `write` appends.
    pub(in crate::sql) fn written(&mut self, ty: Type, write: impl FnOnce(&mut String)) -> TermId {
        let start = self.text.len();
        write(&mut self.text);
        self.written_since(start, ty)
    }

    #[inline(never)]
    fn written_since(&mut self, start: usize, ty: Type) -> TermId {
        let level = if self.text[start..].starts_with('-') {
            Level::Unary
        } else {
            Level::Atom
        };
        let shape = Shape::Text(start as u32, self.text.len() as u32);
        self.push(
            shape,
            level,
            Facts::new(ty, false),
            Extent::leaf(self.text.len() - start),
        )
    }

    /// Text that is no value, such as the name of a type.
    pub(in crate::sql) fn word(&mut self, text: impl AsRef<str>) -> TermId {
        let id = self.written(Type::NULL, |out| out.push_str(text.as_ref()));
        self[id].level = Level::Atom;
        id
    }

    /// A term that can be changed: this one if it was made since `mark`, else one that wraps it.
    #[inline]
    pub(in crate::sql) fn own(&mut self, id: TermId, mark: TermId) -> TermId {
        if id >= mark { id } else { self.wrapper(id) }
    }

    fn wrapper(&mut self, id: TermId) -> TermId {
        self.pieces.push(Piece::Term(id));
        let end = self.pieces.len() as u32;
        let term = &self[id];
        self.terms.push(Term {
            shape: Shape::Pieces(end - 1, end),
            constant: term.constant.clone(),
            ..*term
        });
        self.mark() - 1
    }

    pub(in crate::sql) fn compose(&mut self, draft: &Draft, level: Level, facts: Facts) -> TermId {
        let start = self.pieces.len() as u32;
        self.pieces.extend_from_slice(&draft.pieces);
        let id = self.push(
            Shape::Pieces(start, self.pieces.len() as u32),
            level,
            facts,
            draft.extent,
        );
        let is_text = facts.ty.scalar() == Type::STRING;
        let traits = &mut self[id].traits;
        traits.fallible = draft.traits.fallible;
        traits.varies = draft.traits.varies;
        traits.subquery = draft.traits.subquery;
        traits.bound = draft.traits.bound;
        traits.nan = facts.ty.scalar() == Type::DOUBLE && draft.traits.nan;
        traits.infinite = facts.ty.scalar() == Type::DOUBLE && draft.traits.infinite;
        traits.whole = if facts.ty.has_decimals() {
            draft.traits.whole
        } else {
            0
        };
        traits.lenient = is_text && draft.traits.lenient;
        traits.collated = is_text && (draft.traits.collated || level == Level::Collate);
        id
    }

    /// The term in brackets, unless nothing could bind more tightly.
    pub(in crate::sql) fn bracketed(&mut self, id: TermId) -> TermId {
        if self[id].level == Level::Atom {
            return id;
        }
        let mut draft = Draft::default();
        draft.term(self, id, Level::Atom, (0, 0));
        let bracketed = self.compose(&draft, Level::Atom, self[id].facts);
        self[bracketed].traits = self[id].traits;
        bracketed
    }

    /// The greatest width among some integers.
    pub(in crate::sql) fn width(&self, ids: &[TermId]) -> u8 {
        let integers = ids
            .iter()
            .map(|id| &self[*id])
            .filter(|term| term.ty().is_integer());
        integers.map(|term| term.traits.width).max().unwrap_or(0)
    }
}

/// A term that is being put together.
#[derive(Default)]
pub(in crate::sql) struct Draft {
    pieces: SmallVec<[Piece; 12]>,
    pub(in crate::sql) extent: Extent,
    traits: Traits,
}

impl Draft {
    #[inline]
    pub(in crate::sql) fn text(&mut self, text: &'static str) {
        if !text.is_empty() {
            self.pieces.push(Piece::Text(text));
            self.grow(text.len() as u32, text.len() as u32);
        }
    }

    /// Adds a term, bracketed if it binds more loosely than `needs`. It lies `stack` entries deep
    /// in a parser, and `height` levels down in the tree.
    #[inline(never)]
    pub(in crate::sql) fn term(
        &mut self,
        graph: &Graph,
        id: TermId,
        needs: Level,
        (stack, height): (u32, u32),
    ) {
        let Term {
            level,
            ref extent,
            ref traits,
            ..
        } = graph[id];
        let brackets = u32::from(level < needs);
        self.pieces.push(if level < needs {
            Piece::Bracketed(id)
        } else {
            Piece::Term(id)
        });
        self.grow(extent.size.saturating_add(2 * brackets), extent.merged);
        self.extent.height = self.extent.height.max(extent.height + height);
        self.extent.stack = self.extent.stack.max(extent.stack + stack + brackets);
        self.extent.stage = self.extent.stage.max(extent.stage);
        self.extent.subqueries = self.extent.subqueries.saturating_add(extent.subqueries);
        self.traits.fallible |= traits.fallible;
        self.traits.varies |= traits.varies;
        self.traits.subquery |= traits.subquery;
        self.traits.bound |= traits.bound;
        self.traits.whole = self.traits.whole.max(traits.whole);
        self.traits.nan |= traits.nan;
        self.traits.infinite |= traits.infinite;
        self.traits.lenient |= traits.lenient;
        self.traits.collated |= traits.collated;
    }

    fn grow(&mut self, size: u32, merged: u32) {
        self.extent.size = self.extent.size.saturating_add(size);
        self.extent.merged = self.extent.merged.saturating_add(merged);
    }
}
