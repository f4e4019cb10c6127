//! Holds this release to what earlier ones did. Nothing under `tests/released/` ever changes: each
//! folder has a release's models, commands with what it printed for them, and a program.

#[path = "../released/0.1.0/program.rs"]
mod program_for_0_1_0;

use crate::{project_file, transcript};

#[test]
fn released_commands_print_what_they_did() {
    for release in std::fs::read_dir(project_file("tests/released")).unwrap() {
        let release = release.unwrap().path();
        let folder = transcript::folder_with(&release.join("."));
        let commands = std::fs::read_to_string(release.join("commands.txt")).unwrap();
        assert!(transcript::replay(&commands, folder.path(), &release) > 30);
    }
}
