//! The `uelc` command. Its code is in the library, where the Python package reaches it too.

fn main() -> std::process::ExitCode {
    uelc::cli::main(std::env::args_os().collect()).into()
}
