//! The command, as a script would use it.

use std::io::{Read, Write};
use std::net::TcpListener;
use std::path::PathBuf;
use std::process::{Command, Stdio};

use serde_json::{Value as Json, json};
use tempfile::TempDir;

use crate::{project_file, shop_json};

/// A folder that holds the shop as `model.json` and `rows.sql`.
pub struct Desk(TempDir);

#[derive(Debug)]
pub struct Ran {
    pub status: i32,
    pub out: String,
    pub err: String,
}

impl Desk {
    pub fn new() -> Self {
        let desk = Self(TempDir::new().unwrap());
        desk.write("model.json", shop_json());
        std::fs::copy(
            project_file("fixtures/shop/rows.sql"),
            desk.path("rows.sql"),
        )
        .unwrap();
        desk
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn write(&self, name: &str, bytes: impl AsRef<[u8]>) {
        std::fs::write(self.path(name), bytes).unwrap();
    }

    /// `words` are split at spaces, and `more` are taken whole.
    fn command(&self, words: &str, more: &[&str]) -> Command {
        let mut command = Command::new(env!("CARGO_BIN_EXE_uelc"));
        command
            .args(words.split_whitespace())
            .args(more)
            .current_dir(&self.0)
            .env_remove("UELC_DB");
        command
            .stdin(Stdio::piped())
            .stdout(Stdio::piped())
            .stderr(Stdio::piped());
        command
    }

    pub fn run(&self, words: &str, more: &[&str]) -> Ran {
        self.feed(words, more, b"")
    }

    pub fn feed(&self, words: &str, more: &[&str], input: &[u8]) -> Ran {
        let child = self.command(words, more).spawn().unwrap();
        _ = child.stdin.as_ref().unwrap().write_all(input);
        let output = child.wait_with_output().unwrap();
        let text = |bytes| String::from_utf8(bytes).unwrap();
        Ran {
            status: output.status.code().unwrap(),
            out: text(output.stdout),
            err: text(output.stderr),
        }
    }

    pub fn output(&self, words: &str, more: &[&str]) -> String {
        let ran = self.run(words, more);
        assert_eq!(ran.status, 0, "{}", ran.err);
        ran.out
    }
}

#[test]
fn expressions_may_start_with_a_dash_or_come_from_standard_input() {
    let desk = Desk::new();
    let compile = "--dialect sqlite --attr half:Int32";
    assert_eq!(desk.output(compile, &["-half"]), "(-\"t\".\"half\")\n");
    assert_eq!(desk.output(compile, &["--half"]), "(-(-\"t\".\"half\"))\n");
    assert_eq!(
        desk.output(
            "run --format csv --select -1 --where -1<0 --order-by -2",
            &[]
        ),
        "'-1\n-1\n"
    );
    let utf16 = crate::models::utf16("\u{FEFF}half\r\n", u16::to_le_bytes);
    assert_eq!(desk.feed(compile, &[], &utf16).out, "\"t\".\"half\"\n");
    assert_eq!(
        desk.feed("run --format json --select -", &[], b"1 + 1 as two")
            .out,
        "[\n  {\"two\": 2}\n]\n"
    );
}

#[test]
fn compile_reports_as_json() {
    let out = Desk::new().output(
        "compile --dialect mysql --attr x:Double:double --alias a --format json",
        &["String(number.round(x))"],
    );
    let mut report: Json = serde_json::from_str(&out).unwrap();
    assert_eq!(report["warnings"].take()[0]["code"], "W0301");
    assert!(
        report["sql"]
            .take()
            .as_str()
            .unwrap()
            .contains("ROUND(`a`.`x`)")
    );
    assert_eq!(
        report,
        json!({ "sql": null, "type": "String", "nullable": true, "columns": ["x"], "behaviours": ["rounding", "double-text"], "warnings": null })
    );
}

#[test]
fn each_cause_has_its_exit_code_and_no_output() {
    let desk = Desk::new();
    desk.write(
        "broken.sql",
        "CREATE TABLE t (a);\nINSERT INTO t VALUS (1);",
    );
    desk.write(
        "odd.sql",
        "CREATE TABLE t (a INTEGER); INSERT INTO t VALUES ('x');",
    );
    let causes = [
        ("--dialect sqlite 1+", 1, "E0101"),
        ("eval 9223372036854775807L+1", 1, "E0503"),
        ("eval --attr n:Int32 --set n=\"x\" n", 1, "E0502"),
        ("--dialect oracle 1", 2, "postgres"),
        ("--dialect sqlite --modle model.json", 2, "--model"),
        ("--dialect sqlite --verbose", 2, "unknown option"),
        ("--dialect sqlite --attr n n", 2, "NAME:TYPE"),
        ("--dialect sqlite --model model.json id", 2, "--entity"),
        ("init", 2, "--db"),
        ("--dialect sqlite --model none.json", 3, "none.json"),
        ("run --db none.sqlite", 3, "no database file"),
        ("run --db model.json", 3, "not a database"),
        (
            "run --model model.json --entity order --format json",
            3,
            "no such table",
        ),
        ("run --load broken.sql", 3, "broken.sql:2:15"),
        ("run --load odd.sql --attr a:Int32", 3, "E0603"),
    ];
    for (words, status, text) in causes {
        let ran = desk.run(words, &[]);
        assert!(
            ran.status == status && ran.err.contains(text) && ran.out.is_empty(),
            "{words}: {ran:?}"
        );
    }
    assert!(!desk.path("none.sqlite").exists());
}

#[test]
fn a_server_that_is_absent_or_silent_is_given_up_without_showing_the_password() {
    let desk = Desk::new();
    let silent = TcpListener::bind("127.0.0.1:0").unwrap();
    let absent = TcpListener::bind("127.0.0.1:0")
        .unwrap()
        .local_addr()
        .unwrap();
    for scheme in ["postgres", "mysql"] {
        let attempts = [
            (format!("run --db {scheme}://me:hunter2@{absent}/shop"), 3),
            (
                format!(
                    "run --db {scheme}://me:hunter2@{}/shop?connect_timeout=1",
                    silent.local_addr().unwrap()
                ),
                3,
            ),
            (
                format!("run --db {scheme}://me:hunter2@{absent}/shop?password=hunter2&nonsense=1"),
                2,
            ),
            (format!("run --db {scheme}://me:hunter2/x@{absent}/shop"), 2),
            (format!("run --db {scheme}:/me:hunter2@{absent}/shop"), 2),
            (format!("run --db x{scheme}://me:hunter2@{absent}/shop"), 2),
            (format!("init {scheme}://me:hunter2@{absent}/shop"), 2),
        ];
        for (words, status) in attempts {
            let ran = desk.run(&words, &[]);
            assert!(
                ran.status == status && !ran.err.contains("hunter2"),
                "{words}: {ran:?}"
            );
        }
    }
}

#[test]
#[cfg(target_os = "linux")]
fn the_command_is_position_independent() {
    const SHARED_OBJECT: [u8; 2] = 3_u16.to_ne_bytes();
    let mut header = [0; 18];
    let mut command = std::fs::File::open(env!("CARGO_BIN_EXE_uelc")).unwrap();
    command.read_exact(&mut header).unwrap();
    assert_eq!(header[16..], SHARED_OBJECT);
}

#[test]
fn text_stays_text_in_every_format() {
    let desk = Desk::new();
    desk.write("t.sql", "CREATE TABLE t (s TEXT, n INTEGER); INSERT INTO t VALUES ('=1+1', -1), (' @x', NULL), ('', 2), (NULL, 3), ('a,\"b\"' || char(27, 10), 4);");
    assert_eq!(
        desk.output("run --load t.sql --format csv", &[]),
        "s,n\n'=1+1,-1\n' @x,\n\"\",2\n,3\n\"a,\"\"b\"\"\u{1b}\n\",4\n"
    );
    assert!(
        desk.output("run --load t.sql --format csv --raw-csv", &[])
            .contains("\n=1+1,")
    );
    assert!(
        desk.output("run --load t.sql", &[])
            .ends_with("a,\"b\"\\u{1b}\\n     4\n")
    );
    let rows: Json =
        serde_json::from_str(&desk.output("run --load t.sql --format json", &[])).unwrap();
    assert_eq!(rows[4], json!({ "s": "a,\"b\"\u{1b}\n", "n": 4 }));
    assert_eq!(
        desk.output("run --load t.sql --format json --limit 0", &[]),
        "[]\n"
    );
}

#[test]
fn a_closed_pipe_ends_an_endless_result_quietly() {
    let desk = Desk::new();
    desk.write("t.sql", "CREATE VIEW t AS WITH RECURSIVE c(n) AS (SELECT 1 UNION ALL SELECT n + 1 FROM c) SELECT n FROM c;");
    for format in ["table", "csv", "json"] {
        let mut child = desk
            .command("run --load t.sql --attr n:Int64 --format", &[format])
            .spawn()
            .unwrap();
        child
            .stdout
            .take()
            .unwrap()
            .read_exact(&mut [0; 100])
            .unwrap();
        let output = child.wait_with_output().unwrap();
        assert!(output.status.success() && output.stderr.is_empty());
    }
}

#[test]
fn eval_takes_values_and_related_rows() {
    let desk = Desk::new();
    assert_eq!(
        desk.output("eval --set n=7 --set x=2.0", &["n / 2 + n / x"]),
        "6.5\n"
    );
    assert_eq!(
        desk.output(
            "eval --format json --now 2024-02-29T10:00",
            &["datetime.today()"]
        ),
        "\"2024-02-29 00:00:00\"\n"
    );
    let given = [
        r#"--set=lines=[{"quantity":2,"price":30}]"#,
        r#"--set=customer.city="Oslo""#,
        "size + customer.city",
    ];
    assert_eq!(
        desk.output("eval --model model.json --entity order", &given),
        "mediumOslo\n"
    );
    let ran = desk.run("eval --attr n:Int32 n", &[]);
    assert!(ran.out == "null\n" && ran.err.contains("W0202"));
}

#[test]
fn help_completions_and_the_manual_cover_every_subcommand() {
    let desk = Desk::new();
    let (completions, manual) = (
        desk.output("completions bash", &[]),
        desk.output("man", &[]),
    );
    let names =
        "compile query run eval init check build verify explain fmt import schema completions man";
    let summaries: std::collections::HashSet<_> = names
        .split(' ')
        .map(|name| {
            desk.output(name, &["--help"])
                .lines()
                .next()
                .unwrap()
                .to_owned()
        })
        .collect();
    assert_eq!(summaries.len(), names.split(' ').count(), "{summaries:?}");
    for name in names.split(' ') {
        assert!(desk.output(name, &["--help"]).contains("Example"), "{name}");
        assert!(
            completions.contains(name) && manual.contains(&format!("UELC {}", name.to_uppercase())),
            "{name}"
        );
    }
}

#[test]
fn errors_name_the_flag_to_change() {
    let desk = Desk::new();
    let query = "query --dialect postgres --model model.json";
    for (words, flag) in [
        (query.to_owned(), "(`--entity`)"),
        (
            format!("{query} --entity order --where total"),
            "--> --where:1:1",
        ),
        (
            format!("{query} --entity order --select id --select count()"),
            "(`--group-by`)",
        ),
        ("--dialect postgres cost".to_owned(), "(`--attr NAME:TYPE`)"),
    ] {
        let ran = desk.run(&words, &[]);
        assert!(ran.status != 0 && ran.err.contains(flag), "{ran:?}");
    }
}
