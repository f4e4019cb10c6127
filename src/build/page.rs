//! Bundles `web/` into the three files that `uelc serve` holds.

use std::path::Path;
use std::process::Command;
use std::{env, fs};

use super::Result;

const SETUP: [&str; 3] = ["package.json", "package-lock.json", "build.mjs"];
const OUTPUTS: [&str; 3] = ["index.html", "app.js", "app.css"];

/// Without Node.js or its registry the files are empty, unless UELC_REQUIRE_ALL is set.
pub fn build(out: &Path) -> Result<()> {
    println!("cargo::rerun-if-env-changed=UELC_REQUIRE_ALL");
    for name in SETUP.iter().chain(&["src"]) {
        println!("cargo::rerun-if-changed=web/{name}");
    }
    let Err(cause) = bundle(out) else {
        return Ok(());
    };
    let message = format!("the page of `uelc serve` needs Node.js 20 and npm: {cause}");
    if env::var_os("UELC_REQUIRE_ALL").is_some() {
        return Err(message.into());
    }
    println!("cargo::warning={}", message.replace('\n', " "));
    // A file that never exists has the next build try again.
    println!("cargo::rerun-if-changed=web/built");
    Ok(OUTPUTS
        .iter()
        .try_for_each(|name| fs::write(out.join(name), ""))?)
}

/// A build script may write only to its own folder, so the packages are installed there.
fn bundle(out: &Path) -> Result<()> {
    let (source, copy) = (env::current_dir()?.join("web"), out.join("web"));
    let lock = |folder: &Path| fs::read(folder.join("package-lock.json")).ok();
    let is_installed =
        copy.join("node_modules/.package-lock.json").exists() && lock(&copy) == lock(&source);
    fs::create_dir_all(&copy)?;
    for name in SETUP {
        fs::copy(source.join(name), copy.join(name))?;
    }
    if !is_installed {
        let npm = if cfg!(windows) { "npm.cmd" } else { "npm" };
        run(Command::new(npm)
            .args(["ci", "--omit=dev", "--ignore-scripts", "--no-audit"])
            .current_dir(&copy))?;
    }
    run(Command::new("node")
        .arg("build.mjs")
        .arg(source.join("src"))
        .arg(out)
        .current_dir(&copy))
}

fn run(command: &mut Command) -> Result<()> {
    let program = command.get_program().to_string_lossy().into_owned();
    let output = command
        .output()
        .map_err(|error| format!("cannot run {program}: {error}"))?;
    match output.status.success() {
        true => Ok(()),
        false => Err(format!(
            "{program} failed: {}",
            String::from_utf8_lossy(&output.stderr)
        )
        .into()),
    }
}
