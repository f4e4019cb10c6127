//! The build refuses a faulty dialect file, and names the file and the entry.

use std::path::Path;

#[expect(dead_code, reason = "only cargo runs its `main`")]
#[path = "../../src/build/main.rs"]
mod build;

#[test]
fn each_fault_names_its_file_and_entry() {
    let files = build::read_files(&Path::new(env!("CARGO_MANIFEST_DIR")).join("dialects")).unwrap();
    assert!(build::tables(&files).is_ok());
    #[rustfmt::skip]
    let faults = [
        ("\"string.trim(s)\"", "\"string.trimm(s)\"", "`string.trimm(s)`: standard.toml has no such entry"),
        ("\"deferred(x)\"", "\"defered(x)\"", "`defered(x)`: standard.toml has no such entry"),
        ("\"just_under_half(x)\"", "\"just_under_halve(x)\"", "`just_under_halve(x)`: nothing calls it"),
        ("folds_case", "fold_case", "`fold_case`: standard.toml has no such entry"),
        ("max_height = 2000", "max_height = \"2000\"", "`max_height`: its value must be of the type integer"),
        ("Double = ", "Doubel = ", "`Doubel`: standard.toml has no such entry"),
        ("Y = \"YYYY\"", "y = \"YYYY\"", "`y`: a date field is one letter"),
        ("{rights} AS\n{query}", "{right} AS\n{query}", "`install_view`: it has no slot `{right}`"),
        ("\"now()\"", "# \"now()\"", "`now()`: it is missing"),
        ("\"in_utc(c)\"", "# \"in_utc(c)\"", "`in_utc(c)`: it is missing"),
        ("case-mapping", "# case-mapping", "`case-mapping`: it is missing"),
        ("\"bit.xor(a, b)\"", "\"bit.xor(a, b, c)\"", "`bit.xor(a, b, c)`: its operands must be like `(a, b)`"),
        ("div({n}, {divisor(d)})", "div({n}, {divisor(d, n)})", "`whole_quotient(n, d)`: `divisor(b)` is given 2 operands"),
        ("{$regex(pattern)}", "{$regex()}", "`string.matches(s, pattern)`: `regex(pattern)` is given 0 operands"),
        ("{$regex(pattern)}", "{$regexp(pattern)}", "`string.matches(s, pattern)`: there is no intrinsic `$regexp`"),
        ("s:constant|exact", "s:constant|exakt", "`exact(s)`: `s:constant|exakt` can never hold"),
        ("s:constant|exact", "s:portable", "`exact(s)`: `s:portable` can never hold"),
        ("s:constant|exact", "nullable", "`exact(s)`: `nullable` can never hold"),
        ("s:constant|exact", "s:String s:Bool", "`exact(s)`: `s:String s:Bool` can never hold"),
        ("s:constant|exact", "s:nan !s:nan", "`exact(s)`: `s:nan !s:nan` can never hold"),
        ("s:constant|exact", "native portable", "`exact(s)`: `native portable` can never hold"),
        ("s:constant|exact", "s~binry", "`exact(s)`: `s~binry` can never hold"),
        ("s:constant|exact", "", "`exact(s)`: rule 2 never applies"),
        ("unit=day", "unit=days", "`datetime.diff(start, end, unit)`: `unit=days` can never hold"),
        ("is = \"collate\", sql = '{s}", "is = \"collated\", sql = '{s}", "`exact(s)`: `collated` is no precedence"),
    ];
    for (right, wrong, expected) in faults {
        let mut files = files.clone();
        let text = files.get_mut("postgres").unwrap();
        assert!(text.contains(right), "{right}");
        *text = text.replacen(right, wrong, 1);
        let error = build::tables(&files).unwrap_err().to_string();
        assert!(
            error.starts_with(&format!("dialects/postgres.toml: {expected}")),
            "{error}"
        );
    }
}
