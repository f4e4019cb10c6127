//! Writes files, and shows how one would change.

use std::fs;
use std::io::{self, Write};
use std::path::Path;
use std::time::Duration;

use similar::TextDiff;

use crate::cli::failure::{Failure, Outcome};
use crate::cli::output::printable_lines;
use crate::diagnostic::printable;

/// Replaces a file in one step, so that a failure leaves the old one whole. It keeps the file's
/// permissions, and writes through a symbolic link.
pub fn write_atomically(path: &Path, bytes: &[u8]) -> Outcome {
    let write = || -> io::Result<()> {
        let target = fs::canonicalize(path).unwrap_or_else(|_| path.to_owned());
        let folder = target.parent().unwrap_or(Path::new("."));
        fs::create_dir_all(folder)?;
        let mut builder = tempfile::Builder::new();
        // The default would be private to this user. The umask still applies.
        #[cfg(unix)]
        builder.permissions(std::os::unix::fs::PermissionsExt::from_mode(0o666));
        let mut file = builder.prefix(".uelc").tempfile_in(folder)?;
        if let Ok(old) = fs::metadata(&target) {
            file.as_file().set_permissions(old.permissions())?;
        }
        file.write_all(bytes)?;
        file.as_file().sync_data()?;
        Ok(file.persist(target).map(drop)?)
    };
    write().map_err(|error| Failure::file("write", path, &error))
}

/// The same, unless the file no longer holds what was read from it. `None` stands for no file.
pub fn replace(path: &Path, old: Option<&[u8]>, new: &[u8]) -> Outcome {
    match fs::read(path).ok().as_deref() {
        now if now != old => Err(changed(path)),
        now if now == Some(new) => Ok(()),
        _ => write_atomically(path, new),
    }
}

pub fn changed(path: &Path) -> Failure {
    Failure::Own {
        code: "E0604",
        message: format!("`{}` has changed since it was read", path.display()),
        help: "nothing was written; read it again, and repeat the change".to_owned(),
    }
}

/// Waits until no other uelc is changing a file, where the system can tell. The lock is on its folder,
/// since the file itself is replaced.
pub fn take_turn(path: &Path) -> Option<fs::File> {
    let folder = fs::File::open(fs::canonicalize(path).ok()?.parent()?).ok()?;
    folder.lock().ok().map(|()| folder)
}

/// A unified diff. `None` stands for a file that is not there.
pub fn diff(name: &str, old: Option<&str>, new: Option<&str>) -> String {
    let name = printable(name);
    let label = |text: Option<&str>| if text.is_some() { &name } else { "/dev/null" };
    let changes = TextDiff::configure()
        .timeout(Duration::from_secs(2))
        .diff_lines(old.unwrap_or_default(), new.unwrap_or_default());
    printable_lines(
        &changes
            .unified_diff()
            .header(label(old), label(new))
            .to_string()
            .replace("\r\n", "\n"),
    )
}
