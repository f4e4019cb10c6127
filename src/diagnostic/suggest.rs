//! "Did you mean" and other phrases that many messages share.

/// Names longer than this are not compared, since edit distance is quadratic.
const LONGEST_NAME: usize = 100;

/// The candidate that `name` is most likely a slip for.
pub(crate) fn closest<'a>(
    name: &str,
    candidates: impl IntoIterator<Item = &'a str>,
) -> Option<&'a str> {
    if name.len() > LONGEST_NAME {
        return None;
    }
    let wanted = essence(name);
    let tolerance = (wanted.chars().count() + 1) / 3;
    candidates
        .into_iter()
        .filter(|candidate| candidate.len() <= LONGEST_NAME)
        .map(|candidate| {
            (
                strsim::osa_distance(&wanted, &essence(candidate)),
                candidate,
            )
        })
        .filter(|(distance, _)| *distance <= tolerance)
        .min_by_key(|(distance, _)| *distance)
        .map(|(_, candidate)| candidate)
}

/// A name without the letter case and separators that people misremember.
fn essence(name: &str) -> String {
    name.chars()
        .filter(|c| !c.is_whitespace() && !matches!(c, '_' | '-'))
        .flat_map(char::to_lowercase)
        .collect()
}

/// Suggests the closest candidate, or lists the candidates when none is close.
pub(crate) fn did_you_mean<'a>(
    name: &str,
    candidates: impl IntoIterator<Item = &'a str> + Clone,
) -> Option<String> {
    if let Some(candidate) = closest(name, candidates.clone()) {
        return Some(format!("did you mean `{candidate}`?"));
    }
    let choices = listed(candidates);
    (!choices.is_empty()).then(|| format!("the choices are {choices}"))
}

/// The first few names, in backquotes.
pub(crate) fn listed(names: impl IntoIterator<Item = impl AsRef<str>>) -> String {
    const MOST: usize = 14;
    let mut names = names.into_iter();
    let mut shown: Vec<String> = (names.by_ref().take(MOST))
        .map(|name| format!("`{}`", name.as_ref()))
        .collect();
    if names.next().is_some() {
        shown.push("...".to_owned());
    }
    shown.join(", ")
}
