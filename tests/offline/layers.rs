//! Imports between the folders of `src` run one way.

use std::fs;
use std::path::{Path, PathBuf};

/// Each folder, with those that it may name. Each of those comes before it.
const LAYERS: &[(&str, &str)] = &[
    ("in_place", ""),
    ("diagnostic", ""),
    ("value", "diagnostic"),
    ("syntax", "in_place diagnostic"),
    ("builtins", "diagnostic value syntax"),
    ("model", "diagnostic value builtins"),
    ("check", "in_place diagnostic value syntax builtins model"),
    ("eval", "diagnostic value builtins model check"),
    ("edit", "diagnostic syntax builtins model check"),
    ("import", "diagnostic value syntax builtins check"),
    (
        "plan",
        "in_place diagnostic value syntax builtins model check",
    ),
    (
        "sql",
        "in_place diagnostic value syntax builtins model check plan",
    ),
    ("db", "diagnostic value model sql"),
    (
        "api",
        "diagnostic value syntax builtins model check eval edit import plan sql db",
    ),
];

fn sources(folder: &Path) -> Vec<PathBuf> {
    let paths = fs::read_dir(folder)
        .unwrap()
        .map(|entry| entry.unwrap().path());
    paths
        .flat_map(|path| {
            if path.is_dir() {
                sources(&path)
            } else {
                vec![path]
            }
        })
        .collect()
}

/// A file's code, without its comments and its tests.
fn code(path: &Path) -> String {
    let text = fs::read_to_string(path).unwrap();
    let text = text.split("#[cfg(test)]\nmod tests").next().unwrap();
    let lines = text
        .lines()
        .filter(|line| !line.trim_start().starts_with("//"));
    lines.flat_map(|line| [line, "\n"]).collect()
}

#[test]
fn no_import_runs_upward() {
    let src = Path::new(env!("CARGO_MANIFEST_DIR")).join("src");
    for (index, (layer, allowed)) in LAYERS.iter().enumerate() {
        let allowed: Vec<&str> = allowed.split_whitespace().collect();
        assert!(
            allowed
                .iter()
                .all(|name| LAYERS[..index].iter().any(|(earlier, _)| earlier == name))
        );
        // A test writes the manual from `reference.rs`.
        for path in sources(&src.join(layer))
            .iter()
            .filter(|path| !path.ends_with("builtins/reference.rs"))
        {
            let code = code(path);
            for after in code.split("crate::").skip(1) {
                let named = after
                    .split(|c: char| !c.is_alphanumeric() && c != '_')
                    .next()
                    .unwrap();
                assert!(
                    named == *layer || allowed.contains(&named),
                    "{} names crate::{named}",
                    path.display()
                );
            }
            let depth = path.strip_prefix(&src).unwrap().iter().count()
                - usize::from(path.ends_with("mod.rs"));
            assert!(
                !code.contains(&"super::".repeat(depth)),
                "{} leaves its folder",
                path.display()
            );
        }
    }
    // The build script is a crate of its own, and the command has a test of its own.
    for folder in fs::read_dir(&src)
        .unwrap()
        .map(|entry| entry.unwrap().path())
        .filter(|path| path.is_dir())
    {
        let mut known = LAYERS
            .iter()
            .map(|(layer, _)| *layer)
            .chain(["cli", "build"]);
        assert!(
            known.any(|layer| folder.ends_with(layer)),
            "{} has no place",
            folder.display()
        );
    }
}

#[test]
fn the_command_uses_only_the_public_api() {
    let cli = Path::new(env!("CARGO_MANIFEST_DIR")).join("src/cli");
    for path in sources(&cli) {
        for after in code(&path).split("crate::").skip(1) {
            assert!(
                after.starts_with("cli::") || after.starts_with("diagnostic::printable;"),
                "{} names crate::{after:.20}",
                path.display()
            );
        }
    }
}

#[test]
fn the_library_names_no_flag() {
    let src = Path::new(env!("CARGO_MANIFEST_DIR")).join("src");
    for path in LAYERS
        .iter()
        .flat_map(|(layer, _)| sources(&src.join(layer)))
    {
        let code = code(&path);
        let mut dashes = code.split("--").skip(1);
        let flag = dashes.find(|after| after.starts_with(|c: char| c.is_ascii_lowercase()));
        assert!(
            flag.is_none(),
            "{} names --{:.20}",
            path.display(),
            flag.unwrap()
        );
    }
}
