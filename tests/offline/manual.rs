//! Runs the examples of the README and the docs. In a `console` block, each line that starts with
//! `$ ` is a command, and the lines up to the next are its output.

use std::path::{Path, PathBuf};
use std::process::Command;

use crate::project_file;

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
    let binaries = Path::new(env!("CARGO_BIN_EXE_uelc")).parent().unwrap();
    let path = format!("{}:{}", binaries.display(), std::env::var("PATH").unwrap());
    let mut count = 0;
    for page in pages() {
        let folder = tempfile::tempdir().unwrap();
        assert!(
            Command::new("cp")
                .args(["-R", &project_file("fixtures")])
                .arg(folder.path())
                .status()
                .unwrap()
                .success()
        );
        let text = std::fs::read_to_string(&page).unwrap();
        for block in blocks(&text, "console") {
            for example in format!("\n{}", block.replace("\\\n", ""))
                .split("\n$ ")
                .skip(1)
            {
                let (command, expected) = example.split_once('\n').unwrap_or((example, ""));
                let script = format!("exec 2>&1\n{}", command.replace("cargo run -q --", "uelc"));
                let output = Command::new("sh")
                    .args(["-c", &script])
                    .env("PATH", &path)
                    .env_remove("UELC_DB")
                    .current_dir(&folder)
                    .output()
                    .unwrap();
                assert_eq!(
                    String::from_utf8(output.stdout).unwrap().trim_end(),
                    expected.trim_end(),
                    "{}: {command}",
                    page.display()
                );
                count += 1;
            }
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
