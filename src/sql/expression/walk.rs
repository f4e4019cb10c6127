//! Walks a term's pieces, without recursion.

use rustc_hash::FxHashSet;
use smallvec::SmallVec;

use super::term::{Graph, Piece, Shape, TermId};
use crate::plan::Input;
use crate::sql::dialect::Level;

impl Graph<'_> {
    fn pieces_of(&self, id: TermId) -> &[Piece] {
        match self[id].shape {
            Shape::Pieces(start, end) => &self.pieces[start as usize..end as usize],
            _ => &[],
        }
    }

    fn children(&self, id: TermId) -> impl Iterator<Item = TermId> {
        self.pieces_of(id).iter().filter_map(|piece| match piece {
            Piece::Term(id) | Piece::Bracketed(id) => Some(*id),
            Piece::Text(_) => None,
        })
    }

    /// A text that two terms share if they are written alike.
    pub(in crate::sql) fn likeness(&self, root: TermId) -> String {
        let mut text = String::new();
        self.write(root, &mut text, |shape, out| {
            out.push_str(&format!("\0{shape:?}"));
        });
        text
    }

    /// Appends a term's text. `name` appends that of each leaf that has none of its own.
    #[inline]
    pub(in crate::sql) fn write(
        &self,
        root: TermId,
        out: &mut String,
        name: impl Fn(Shape, &mut String),
    ) {
        let first = [Piece::Term(root)];
        let mut open: SmallVec<[(&[Piece], bool); 16]> = SmallVec::new();
        let (mut pieces, mut is_bracketed) = (&first[..], false);
        loop {
            let Some(piece) = pieces.split_off_first() else {
                if is_bracketed {
                    out.push(')');
                }
                let Some(outer) = open.pop() else { return };
                (pieces, is_bracketed) = outer;
                continue;
            };
            let (id, brackets) = match *piece {
                Piece::Text(text) => {
                    out.push_str(text);
                    continue;
                }
                Piece::Term(id) => (id, false),
                Piece::Bracketed(id) => {
                    out.push('(');
                    (id, true)
                }
            };
            match self[id].shape {
                Shape::Pieces(start, end) => {
                    if is_bracketed || !pieces.is_empty() {
                        open.push((pieces, is_bracketed));
                    }
                    (pieces, is_bracketed) = (&self.pieces[start as usize..end as usize], brackets);
                    continue;
                }
                Shape::Text(start, end) => out.push_str(&self.text[start as usize..end as usize]),
                shape => name(shape, out),
            }
            if brackets {
                out.push(')');
            }
        }
    }

    /// What a term reads, each with the term that does.
    pub(in crate::sql) fn inputs(&self, root: TermId) -> impl Iterator<Item = (Input, TermId)> {
        let (mut pending, mut seen) = (vec![root], FxHashSet::default());
        std::iter::from_fn(move || {
            loop {
                let id = pending.pop()?;
                if let Shape::Input(input) = self[id].shape {
                    return Some((input, id));
                }
                pending.extend(self.children(id).filter(|child| seen.insert(*child)));
            }
        })
    }

    /// The terms from before `mark` whose text `result` holds more than once, in order.
    pub(in crate::sql) fn repeated(&self, result: TermId, mark: TermId) -> Vec<TermId> {
        let mut counts = vec![0_u8; (self.mark() - mark) as usize];
        let mut older = Vec::new();
        if let Some(at) = result.checked_sub(mark) {
            counts[at as usize] = 1;
        }
        for id in (mark..self.mark()).rev() {
            let count = counts[(id - mark) as usize].min(2);
            for child in self.children(id) {
                match child.checked_sub(mark) {
                    Some(at) => counts[at as usize] = (counts[at as usize] + count).min(2),
                    None => older.extend(std::iter::repeat_n(child, count.into())),
                }
            }
        }
        older.sort_unstable();
        let runs = older.chunk_by(|a, b| a == b);
        runs.filter(|run| run.len() > 1).map(|run| run[0]).collect()
    }

    /// The operands that an operator of this level joins to make a term, or else that term alone.
    pub(in crate::sql) fn chain(&self, root: TermId, level: Level, operator: &str) -> Vec<Piece> {
        let (mut pending, mut operands) = (vec![Piece::Term(root)], Vec::new());
        let is_link = |piece: &Piece| !matches!(piece, Piece::Text(text) if *text != operator);
        while let Some(piece) = pending.pop() {
            match piece {
                Piece::Text(_) => {}
                Piece::Term(id)
                    if self[id].level == level
                        && !self.pieces_of(id).is_empty()
                        && self.pieces_of(id).iter().all(is_link) =>
                {
                    pending.extend(self.pieces_of(id).iter().rev());
                }
                _ => operands.push(piece),
            }
        }
        operands
    }
}
