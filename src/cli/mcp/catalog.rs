//! The tools that need no database: `describe` and `functions`.

use uelc::description::{self, Description, Entity, Function};

use super::Host;
use super::faults::Fault;
use super::tools::{Describe, Functions};
use crate::cli::describe::{entity, heading, line};

/// A model is described whole only within this many characters, whatever the cap.
const LONGEST_OVERVIEW: usize = 12_000;
/// What is kept free for the note on what was left out.
const NOTE_ROOM: usize = 250;
/// An entity's line in a list has only the start of its description.
const LONGEST_NOTE: usize = 80;

/// A text, cut to so many characters if it has more.
pub fn within(most: usize, mut text: String) -> String {
    const NOTE: &str = "\n[cut: this answer is longer than the limit of characters]";
    if text.chars().nth(most).is_some() {
        let end = text
            .char_indices()
            .nth(most - NOTE.len())
            .map_or(0, |(at, _)| at);
        text.truncate(
            text[..end]
                .rfind('\n')
                .filter(|at| *at > end / 2)
                .unwrap_or(end),
        );
        text += NOTE;
    }
    text
}

pub fn describe(host: &Host, asked: &Describe) -> Result<String, Fault> {
    let mut found = match &asked.entity {
        Some(name) => host.model.describe(&host.options.clone().entity(name))?,
        None => host.description.clone(),
    };
    let search = asked
        .search
        .as_deref()
        .filter(|words| !words.trim().is_empty());
    if let Some(words) = search {
        found = Description::search(found, words);
        if found.entities.is_empty() && found.parameters.is_empty() && found.aggregates.is_empty() {
            return Ok("No name or description has any of these words. Try others, or call `describe` with none. \
                       To search the data, use `values`.".to_owned());
        }
    }
    let room = host.max_chars - NOTE_ROOM;
    let mut text = within(room / 2, heading(&found, |own| host.fixes(own)));
    if let [only] = &found.entities[..] {
        text += &entity(only);
        return Ok(match text.chars().nth(host.max_chars) {
            Some(_) => {
                within(room, text) + "\nGive `search` too, to see the attributes that match."
            }
            None => text,
        });
    }
    let whole = fitting(
        found.entities.iter().map(entity),
        room.min(LONGEST_OVERVIEW),
        &text,
    );
    // A search has put its best matches first. A part of the model as it comes would tell little.
    let shown = if search.is_some() || whole.len() == found.entities.len() {
        whole.len()
    } else {
        0
    };
    text.extend(whole.into_iter().take(shown));
    let rest = &found.entities[shown..];
    if !rest.is_empty() {
        text += &names(rest, room.min(2 * LONGEST_OVERVIEW), &text);
    }
    Ok(text)
}

/// The first of some texts, as many as have room after another.
fn fitting(texts: impl Iterator<Item = String>, room: usize, before: &str) -> Vec<String> {
    let mut size = before.chars().count();
    let has_room = |text: &String| {
        size += text.chars().count();
        size <= room
    };
    texts.take_while(has_room).collect()
}

/// The names of some entities, each with the start of its description if there is room for all of those.
fn names(entities: &[Entity], room: usize, before: &str) -> String {
    let noted = |own: &Entity| {
        let note = (own.description.as_ref()).map(|note| note.chars().take(LONGEST_NOTE).collect());
        line(&own.name, note.as_ref())
    };
    let mut lines = fitting(entities.iter().map(noted), room, before);
    if lines.len() < entities.len() {
        lines = fitting(
            entities.iter().map(|own| line(&own.name, None)),
            room,
            before,
        );
    }
    let mut text = format!(
        "{} entities by name only. Give `entity` to see one, or `search` to find some.\n",
        entities.len()
    );
    let missing = entities.len() - lines.len();
    text.extend(lines);
    if missing > 0 {
        text += &format!("[cut: {missing} more entities]");
    }
    text
}

pub fn functions(asked: &Functions) -> String {
    let search = asked.search.as_deref().unwrap_or_default().to_lowercase();
    let matches = |own: &Function| {
        let text = format!("{} {}", own.signature, own.description).to_lowercase();
        search
            .split([' ', ','])
            .any(|word| !word.is_empty() && text.contains(word))
    };
    let explained = |own: Function| {
        let (call, value) = own.example;
        format!(
            "{}: {} `{call}` is {value}\n",
            own.signature, own.description
        )
    };
    let found: String = description::functions()
        .filter(matches)
        .map(explained)
        .collect();
    if !found.is_empty() {
        return found + "For aggregates, windows and operators, call `functions` with no search.";
    }
    let start = match search.trim() {
        "" => "",
        _ => "No function matches. Aggregates, windows and operators are in this guide.\n\n",
    };
    let signatures: String = description::functions()
        .map(|own| own.signature + "\n")
        .collect();
    format!(
        "{start}{}\nFunctions. `search` explains any of them.\n{signatures}",
        include_str!("language.txt")
    )
}
