//! `uelc build`.

use std::collections::{BTreeMap, HashSet};
use std::path::{Path, PathBuf};
use std::{fs, io};

use uelc::Dialect;

use crate::cli::failure::{Failure, Outcome, verdict};
use crate::cli::shared::{self, Meaning};
use crate::cli::{errors, files, output};
use crate::diagnostic::printable;

/// File systems allow 255 bytes.
const LONGEST_STEM: usize = 200;

#[derive(clap::Args)]
#[command(after_help = "\
Each view goes to DIR/DIALECT/ENTITY.sql. In the folders of the dialects named, a file that `build`
wrote for an entity that is gone is removed. No other file is.

For dbt, DIR is a folder among the project's models. It gets a model for each view, which takes the
SQL of dbt's target, and a schema file.

Examples:
  uelc build --model model.json --dialect postgres --dialect sqlite --out sql
  uelc build --model model.json --dialect postgres --dialect sqlite --out sql --check
  uelc build --model model.json --dialect postgres --format dbt --out models/uelc")]
pub struct Arguments {
    /// The model file
    #[arg(long, value_name = "FILE")]
    model: PathBuf,
    /// The SQL to write [repeats]
    #[arg(long, value_parser = shared::dialect(), ignore_case = true, required = true)]
    dialect: Vec<Dialect>,
    /// The folder to write to
    #[arg(long, value_name = "DIR")]
    out: PathBuf,
    /// What to write
    #[arg(long, value_enum, default_value = "sql")]
    format: Format,
    /// Write nothing; print a diff and fail if any file would change
    #[arg(long)]
    check: bool,
    #[command(flatten)]
    meaning: Meaning,
}

#[derive(Clone, Copy, clap::ValueEnum)]
enum Format {
    /// The statements that install each view
    Sql,
    /// dbt's models and their schema file
    Dbt,
}

/// What each file should hold, or `None` for one that should be removed.
type Wanted = BTreeMap<PathBuf, Option<String>>;

pub fn execute(arguments: &Arguments) -> Outcome {
    // Everything is compiled before anything is written, so that a fault changes no file.
    let wanted = wanted_files(arguments)?;
    let mut report = String::new();
    for (path, new) in &wanted {
        let old = read(path)?;
        if old == *new {
            continue;
        }
        match new {
            _ if arguments.check => {
                report += &files::diff(&path.to_string_lossy(), old.as_deref(), new.as_deref())
            }
            None => fs::remove_file(path).map_err(|error| Failure::file("remove", path, &error))?,
            Some(new) => {
                if old.is_some_and(|old| !old.starts_with(&header(path))) {
                    keep_copy(path)?;
                }
                files::write_atomically(path, new.as_bytes())?;
            }
        }
    }
    if !report.is_empty() {
        errors::tell("the SQL is stale: run `uelc build` without --check");
    }
    verdict(output::print(&report), report.is_empty())
}

fn wanted_files(arguments: &Arguments) -> Outcome<Wanted> {
    let (model, options) = (
        shared::load_model(&arguments.model)?,
        arguments.meaning.options(None),
    );
    let (mut wanted, mut folders) = (Wanted::new(), Vec::new());
    let mut add =
        |path: PathBuf, text: &str| wanted.insert(path.clone(), Some(header(&path) + text));
    match arguments.format {
        Format::Sql => {
            for dialect in &arguments.dialect {
                let (folder, mut stems) = (arguments.out.join(dialect.name()), HashSet::new());
                for view in model.views(*dialect, &options)? {
                    errors::diagnostics(view.warnings());
                    add(
                        folder.join(file_stem(view.entity(), &mut stems) + ".sql"),
                        &view.sql(),
                    );
                }
                folders.push(folder);
            }
        }
        Format::Dbt => {
            let dbt = model.dbt(&arguments.dialect, &options)?;
            errors::diagnostics(dbt.warnings());
            dbt.files()
                .for_each(|(name, text)| _ = add(arguments.out.join(name), text));
            folders.push(arguments.out.clone());
        }
    }
    for path in folders.iter().flat_map(|folder| earlier_files(folder)) {
        wanted.entry(path).or_insert(None);
    }
    Ok(wanted)
}

/// The files of SQL in a folder that `build` wrote.
fn earlier_files(folder: &Path) -> impl Iterator<Item = PathBuf> {
    let paths = fs::read_dir(folder)
        .into_iter()
        .flatten()
        .flatten()
        .map(|entry| entry.path());
    paths.filter(|path| {
        is_sql(path)
            && read(path).is_ok_and(|text| text.is_some_and(|text| text.starts_with(&header(path))))
    })
}

fn is_sql(path: &Path) -> bool {
    path.extension().is_some_and(|extension| extension == "sql")
}

/// The first line of a file that `build` wrote. It names the file, so a copy is not taken for one.
fn header(path: &Path) -> String {
    format!(
        "{} uelc build wrote {}. Edit the model instead.\n",
        if is_sql(path) { "--" } else { "#" },
        path.file_name().unwrap_or_default().to_string_lossy()
    )
}

/// A name that stays within its folder on any system, and differs from the others by more than case.
fn file_stem(entity: &str, taken: &mut HashSet<String>) -> String {
    let safe = entity.chars().map(|c| {
        if c.is_alphanumeric() || c == '-' {
            c
        } else {
            '_'
        }
    });
    let stem = safe.fold(String::new(), |stem, c| {
        if stem.len() < LONGEST_STEM {
            stem + c.encode_utf8(&mut [0; 4])
        } else {
            stem
        }
    });
    let mut candidates =
        std::iter::once(stem.clone()).chain((2..).map(|number| format!("{stem}_{number}")));
    candidates
        .find(|candidate| taken.insert(candidate.to_lowercase()))
        .unwrap_or_default()
}

/// A file's text, with the line ends that git may have changed put back.
fn read(path: &Path) -> Outcome<Option<String>> {
    match fs::read(path) {
        Ok(bytes) => Ok(Some(String::from_utf8_lossy(&bytes).replace("\r\n", "\n"))),
        Err(error) if error.kind() == io::ErrorKind::NotFound => Ok(None),
        Err(error) => Err(Failure::file("read", path, &error)),
    }
}

/// Saves a file that is in the way, and that `build` did not write.
fn keep_copy(path: &Path) -> Outcome {
    let mut copy = path.to_owned();
    copy.as_mut_os_string().push(".orig");
    while copy.exists() {
        copy.as_mut_os_string().push("~");
    }
    fs::copy(path, &copy).map_err(|error| Failure::file("write", &copy, &error))?;
    errors::tell(&printable(&format!(
        "`build` did not write `{}`, so it is kept as `{}`",
        path.display(),
        copy.display()
    )));
    Ok(())
}
