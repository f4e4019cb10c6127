//! Makes random text from productions, in which `{sort}` stands for any text of that sort.

use proptest::test_runner::TestRunner;

use super::data::pick;

pub type Grammar = &'static [(&'static str, &'static [&'static str])];

pub trait Productions {
    fn runner(&mut self) -> &mut TestRunner;

    fn one(&mut self, sort: &str) -> String;

    fn below(&mut self, count: usize) -> usize {
        pick(self.runner(), count)
    }

    /// At least one, and at most `most`.
    fn some(&mut self, sort: &str, most: usize) -> Vec<String> {
        (0..=self.below(most)).map(|_| self.one(sort)).collect()
    }

    fn choose(&mut self, grammar: Grammar, sort: &str) -> &'static str {
        let found = grammar.iter().find(|(name, _)| *name == sort);
        let (_, productions) = found.unwrap_or_else(|| panic!("no sort {sort}"));
        productions[self.below(productions.len())]
    }

    fn fill(&mut self, production: &str) -> String {
        let piece = |(index, piece): (usize, &str)| match index % 2 {
            0 => piece.to_owned(),
            _ => self.one(piece),
        };
        production
            .split(['{', '}'])
            .enumerate()
            .map(piece)
            .collect()
    }
}
