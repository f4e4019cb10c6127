//! Turns each file in `dialects/` into static tables, so that a faulty entry fails the build and a run
//! pays nothing to read one. docs/dialects.md describes the format. It builds the editor's page too.

mod condition;
mod definition;
mod file;
mod keys;
mod page;
mod rule;
mod slot;
mod template;
mod vocabulary;

use std::collections::BTreeMap;
use std::fmt::Write;
use std::path::{Path, PathBuf};
use std::{env, fs};

use definition::{Constants, Dialect};
use file::{DialectFile, Signature};

type Result<T> = std::result::Result<T, Box<dyn std::error::Error>>;

/// The dialect that every other extends. It names the operations, and is no engine's.
const STANDARD: &str = "standard";

fn main() {
    println!("cargo::rerun-if-changed=dialects");
    if let Err(error) = generate() {
        println!("cargo::error={}", error.to_string().replace('\n', " "));
    }
}

fn generate() -> Result<()> {
    let code = tables(&read_files(Path::new("dialects"))?)?;
    let folder = PathBuf::from(env::var("OUT_DIR")?);
    fs::write(folder.join("dialects.rs"), code)?;
    if env::var_os("CARGO_FEATURE_WEB").is_some() {
        page::build(&folder)?;
    }
    Ok(fs::write(
        folder.join("vocabulary.md"),
        vocabulary::reference(),
    )?)
}

/// The text of each dialect's file, by its name.
pub fn read_files(folder: &Path) -> Result<BTreeMap<String, String>> {
    let mut texts = BTreeMap::new();
    for entry in fs::read_dir(folder)? {
        let path = entry?.path();
        if let Some(name) = (path.file_name()).and_then(|name| name.to_str()?.strip_suffix(".toml"))
        {
            texts.insert(name.to_owned(), fs::read_to_string(&path)?);
        }
    }
    Ok(texts)
}

/// Names the file that an error is about.
fn within<T>(name: &str, outcome: Result<T>) -> Result<T> {
    outcome.map_err(|error| format!("dialects/{name}.toml: {error}").into())
}

/// The Rust for every dialect.
pub fn tables(texts: &BTreeMap<String, String>) -> Result<String> {
    let mut files: BTreeMap<&str, DialectFile> = BTreeMap::new();
    for (name, text) in texts {
        files.insert(
            name,
            within(name, toml::from_str(text).map_err(Into::into))?,
        );
    }
    let standard = files
        .get(STANDARD)
        .ok_or("dialects/standard.toml is missing")?;
    let mut signatures = BTreeMap::new();
    for (name, file) in [(&STANDARD, standard)].into_iter().chain(&files) {
        within(name, keys::check(file, standard))?;
        for entry in file.entries() {
            let signature = within(name, entry.signature())?;
            signatures
                .entry(signature.name.clone())
                .or_insert(signature);
        }
    }
    let operations: Vec<Signature> = signatures.into_values().collect();
    let mut dialects = BTreeMap::new();
    for (name, file) in &files {
        dialects.insert(*name, within(name, Dialect::read(file, &operations))?);
    }

    let mut code = operation_index(&operations, standard)?;
    code.push_str("pub(super) static DIALECTS: &[Definition] = &[\n");
    let mut constants = Constants::default();
    for name in files.keys().filter(|name| **name != STANDARD) {
        code += &within(
            name,
            definition::code(name, &dialects, &operations, &mut constants),
        )?;
    }
    Ok(code + "];\n" + &constants.code())
}

/// A constant for each step that the compiler takes itself, and a lookup for the functions.
fn operation_index(operations: &[Signature], standard: &DialectFile) -> Result<String> {
    let mut code = String::from("pub(crate) mod step {\n");
    let is_step = |name: &str| {
        standard
            .entries()
            .any(|own| own.table == "steps" && own.name() == name)
    };
    for (index, step) in operations
        .iter()
        .enumerate()
        .filter(|(_, own)| is_step(&own.name))
    {
        let constant = step.name.to_uppercase();
        writeln!(
            code,
            "pub(crate) const {constant}: super::Operation = super::Operation({index});"
        )?;
    }
    code.push_str("}\nfn function_index(name: &str) -> Option<usize> { Some(match name {\n");
    for (index, function) in operations
        .iter()
        .enumerate()
        .filter(|(_, own)| own.is_function)
    {
        writeln!(code, "{:?} => {index},", function.name)?;
    }
    code.push_str("_ => return None, }) }\nstatic OPERATIONS: &[(&str, Gives)] = &[\n");
    for operation in operations {
        writeln!(code, "({:?}, {}),", operation.name, operation.gives)?;
    }
    Ok(code + "];\n")
}
