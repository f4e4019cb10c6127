//! Runs the examples of the README and the docs. Each `console` block is a transcript.

use std::path::{Path, PathBuf};

use crate::{project_file, transcript};

fn pages() -> Vec<PathBuf> {
    let docs = std::fs::read_dir(project_file("docs"))
        .unwrap()
        .map(|entry| entry.unwrap().path());
    docs.filter(|path| path.extension().is_some_and(|e| e == "md"))
        .chain([project_file("README.md").into()])
        .collect()
}

fn blocks<'a>(page: &'a str, language: &str) -> Vec<&'a str> {
    page.split(&format!("```{language}\n"))
        .skip(1)
        .map(|rest| rest.split("```").next().unwrap())
        .collect()
}

#[test]
fn commands_print_what_the_manual_shows() {
    let mut count = 0;
    for page in pages() {
        let folder = transcript::folder_with(Path::new(&project_file("fixtures")));
        for block in blocks(&std::fs::read_to_string(&page).unwrap(), "console") {
            count += transcript::replay(block, folder.path(), &page);
        }
    }
    assert!(count > 10);
}

#[test]
fn models_load_and_links_lead_somewhere() {
    for page in pages() {
        let text = std::fs::read_to_string(&page).unwrap();
        for model in blocks(&text, "json")
            .into_iter()
            .filter(|json| json.contains("\"entities\""))
        {
            let found = uelc::Check::new().run("model", model.as_bytes()).unwrap();
            assert!(found.is_empty(), "{}: {}", page.display(), found[0]);
        }
        let links = text
            .split("](")
            .skip(1)
            .map(|rest| rest.split([')', '#']).next().unwrap());
        for link in links.filter(|link| link.contains('.') && !link.contains("://")) {
            assert!(
                page.with_file_name(link).exists(),
                "{}: {link}",
                page.display()
            );
        }
    }
}
