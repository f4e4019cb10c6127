//! Turns each file in `dialects/` into static tables, so that a faulty template fails the build
//! and a run pays nothing to read one. docs/dialects.md describes the format.

mod file;
mod rule;
mod slot;
mod template;

use std::collections::BTreeMap;
use std::fmt::Write;
use std::path::{Path, PathBuf};
use std::{env, fs};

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
    let files = read_files(Path::new("dialects"))?;
    let standard = files
        .get(STANDARD)
        .ok_or("dialects/standard.toml is missing")?;
    let mut signatures = BTreeMap::new();
    for file in std::iter::once(standard).chain(files.values()) {
        for (signature, _) in file.operations()? {
            signatures
                .entry(signature.name.clone())
                .or_insert(signature);
        }
    }
    let operations: Vec<Signature> = signatures.into_values().collect();

    let mut code = operation_index(&operations, standard)?;
    code.push_str("pub(super) static DIALECTS: &[Definition] = &[\n");
    for name in files.keys().filter(|name| *name != STANDARD) {
        let definition = definition(name, &files, &operations);
        code += &definition.map_err(|error| format!("dialects/{name}.toml: {error}"))?;
    }
    code.push_str("];\n");
    fs::write(
        PathBuf::from(env::var("OUT_DIR")?).join("dialects.rs"),
        code,
    )?;
    Ok(())
}

fn read_files(folder: &Path) -> Result<BTreeMap<String, DialectFile>> {
    let mut files = BTreeMap::new();
    for entry in fs::read_dir(folder)? {
        let path = entry?.path();
        if let Some(name) = path
            .file_name()
            .and_then(|name| name.to_str()?.strip_suffix(".toml"))
        {
            let file = toml::from_str(&fs::read_to_string(&path)?);
            files.insert(
                name.to_owned(),
                file.map_err(|error| format!("{}: {error}", path.display()))?,
            );
        }
    }
    Ok(files)
}

/// A constant for each step that the compiler takes itself, and a lookup for the functions.
fn operation_index(operations: &[Signature], standard: &DialectFile) -> Result<String> {
    let index = |name: &str| {
        operations
            .iter()
            .position(|known| known.name == name)
            .unwrap_or(0)
    };
    let mut code = String::from("pub(crate) mod step {\n");
    for key in standard.steps.keys() {
        let name = Signature::parse(key, false)?.name;
        let constant = name.to_uppercase();
        writeln!(
            code,
            "pub(crate) const {constant}: super::Operation = super::Operation({});",
            index(&name)
        )?;
    }
    code.push_str("}\nfn function_index(name: &str) -> Option<usize> { Some(match name {\n");
    for function in operations.iter().filter(|operation| operation.is_function) {
        writeln!(code, "{:?} => {},", function.name, index(&function.name))?;
    }
    code.push_str("_ => return None, }) }\nstatic OPERATIONS: &[(&str, Gives)] = &[\n");
    for operation in operations {
        writeln!(code, "({:?}, {}),", operation.name, operation.gives)?;
    }
    Ok(code + "];\n")
}

fn definition(
    name: &str,
    files: &BTreeMap<String, DialectFile>,
    operations: &[Signature],
) -> Result<String> {
    let mut family = vec![name];
    while let Some(file) = family
        .last()
        .filter(|name| **name != STANDARD)
        .map(|name| &files[*name])
    {
        let parent = file.extends.as_deref().unwrap_or(STANDARD);
        if !files.contains_key(parent) || family.contains(&parent) {
            return Err(format!("it cannot extend `{parent}`").into());
        }
        family.push(parent);
    }
    let lineage: Vec<&DialectFile> = family.iter().map(|name| &files[*name]).collect();
    let table = |pick: fn(&DialectFile) -> &BTreeMap<String, String>| {
        let merged: BTreeMap<_, _> = lineage.iter().rev().flat_map(|file| pick(file)).collect();
        format!("&{:?}", merged.into_iter().collect::<Vec<_>>())
    };
    let settings: BTreeMap<_, _> = lineage
        .iter()
        .rev()
        .flat_map(|file| &file.settings)
        .collect();

    let mut code = format!(
        "Definition {{ family: &{:?},\nsettings: Settings {{\n",
        &family[..family.len() - 1]
    );
    for (key, value) in settings {
        match value {
            toml::Value::String(text) if key == "quote" => {
                writeln!(code, "{key}: {:?},", text.parse::<char>()?)?
            }
            toml::Value::String(text) => writeln!(code, "{key}: {text:?},")?,
            toml::Value::Array(items) => {
                let texts: Vec<_> = items.iter().filter_map(toml::Value::as_str).collect();
                writeln!(code, "{key}: &{texts:?},")?
            }
            other => writeln!(code, "{key}: {other},")?,
        }
    }
    writeln!(code, "}},\ntypes: {},", table(|file| &file.types))?;
    writeln!(code, "date_fields: {},", table(|file| &file.date_fields))?;
    writeln!(
        code,
        "behaviours: {},\nrules: &[",
        table(|file| &file.behaviours)
    )?;

    let defined = lineage
        .iter()
        .map(|file| file.operations())
        .collect::<Result<Vec<_>>>()?;
    for operation in operations {
        let own = defined
            .iter()
            .flatten()
            .filter(|(signature, _)| signature.name == operation.name);
        let rules =
            own.flat_map(|(signature, rules)| rules.iter().map(move |rule| (signature, rule)));
        let rules = rule::rules(rules, operations);
        writeln!(
            code,
            "&[{}],",
            rules.map_err(|error| format!("{}: {error}", operation.name))?
        )?;
    }
    Ok(code + "] },\n")
}
