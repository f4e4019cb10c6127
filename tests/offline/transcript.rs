//! Replays a transcript: each line that starts with `$ ` is a command, and the lines up to the next
//! are its output.

use std::path::Path;
use std::process::Command;

use tempfile::TempDir;

/// A scratch folder that holds a copy of `source`.
pub fn folder_with(source: &Path) -> TempDir {
    let folder = tempfile::tempdir().unwrap();
    let mut copy = Command::new("cp");
    copy.arg("-R").arg(source).arg(folder.path());
    assert!(copy.status().unwrap().success());
    folder
}

/// Runs each command in `folder`, and gives their number. A failure names `origin`.
pub fn replay(transcript: &str, folder: &Path, origin: &Path) -> usize {
    let binaries = Path::new(env!("CARGO_BIN_EXE_uelc")).parent().unwrap();
    let path = format!("{}:{}", binaries.display(), std::env::var("PATH").unwrap());
    let text = format!("\n{}", transcript.replace("\\\n", ""));
    let examples: Vec<&str> = text.split("\n$ ").skip(1).collect();
    for example in &examples {
        let (command, expected) = example.split_once('\n').unwrap_or((example, ""));
        let script = format!("exec 2>&1\n{command}");
        let output = Command::new("sh")
            .args(["-c", &script])
            .env("PATH", &path)
            .env_remove("UELC_DB")
            .current_dir(folder)
            .output()
            .unwrap();
        assert_eq!(
            String::from_utf8(output.stdout).unwrap().trim_end(),
            expected.trim_end(),
            "{}: {command}",
            origin.display()
        );
    }
    examples.len()
}
