//! The settings of a dialect's file.

use crate::value::Type;

/// dialects/standard.toml says what each means.
pub(in crate::sql) struct Settings {
    pub(in crate::sql) quote: char,
    pub(in crate::sql) longest_name: usize,
    pub(in crate::sql) longest_view_name: usize,
    pub(in crate::sql) plain_names: bool,
    pub(in crate::sql) name_marks: &'static str,
    pub(in crate::sql) reserved_prefixes: &'static [&'static str],
    pub(in crate::sql) folds_case: bool,
    pub(in crate::sql) backslash_escapes: bool,
    pub(in crate::sql) escape_prefix: &'static str,
    pub(in crate::sql) special_characters: &'static str,
    pub(in crate::sql) holds_nan: bool,
    pub(in crate::sql) integer_overflow_wraps: bool,
    pub(in crate::sql) simple_subqueries: bool,
    pub(in crate::sql) plain_subqueries: bool,
    pub(in crate::sql) shares_parts: bool,
    pub(in crate::sql) totals_no_rows: bool,
    pub(in crate::sql) mixes_collations: bool,
    pub(super) semi_joins: bool,
    pub(super) correlates_text: bool,
    pub(in crate::sql) unicode_prefix: &'static str,
    pub(in crate::sql) double_suffix: &'static str,
    pub(in crate::sql) misreads_decimals: bool,
    pub(in crate::sql) integer_widths: bool,
    pub(in crate::sql) narrow_literals: bool,
    pub(in crate::sql) unsigned_literals: bool,
    pub(in crate::sql) dynamic_types: bool,
    pub(in crate::sql) text_dates: bool,
    pub(in crate::sql) has_zones: bool,
    pub(super) numbers_placeholders: bool,
    pub(in crate::sql) expands_variables: bool,
    pub(super) semi_joins_beside_windows: bool,
    pub(super) nests_joins: bool,
    pub(in crate::sql) compares_rows: bool,
    pub(super) searches_tables: bool,
    pub(in crate::sql) json_lists: bool,
    pub(in crate::sql) null_lists: bool,
    pub(in crate::sql) json_key: &'static str,
    pub(in crate::sql) json_wraps: bool,
    pub(in crate::sql) json_schemas: bool,
    pub(in crate::sql) scaled_decimals: bool,
    pub(in crate::sql) typed_decimals: bool,
    pub(in crate::sql) decimal_digits: usize,
    pub(in crate::sql) slow_wide_decimals: bool,
    pub(in crate::sql) strict_decimals: bool,
    pub(in crate::sql) decimal_forms: &'static [DecimalForm],
    pub(in crate::sql) kept_scale: u8,
    pub(in crate::sql) max_scale: u8,
    pub(in crate::sql) rounding_pads: bool,
    pub(in crate::sql) integer_overflow_fails: bool,
    pub(in crate::sql) double_overflow_fails: bool,
    pub(in crate::sql) short_circuits: bool,
    pub(in crate::sql) idle_arm: &'static str,
    pub(in crate::sql) sorts_nulls_last: bool,
    pub(in crate::sql) regex_prefix: &'static str,
    pub(in crate::sql) regex_any: &'static str,
    pub(in crate::sql) regex_end: &'static str,
    pub(in crate::sql) column_alias: &'static str,
    pub(in crate::sql) table_alias: &'static str,
    pub(in crate::sql) keeps_column_names: bool,
    pub(in crate::sql) columns_hide_tables: bool,
    pub(in crate::sql) matches_keys: bool,
    pub(in crate::sql) aliases_hide_names: bool,
    pub(super) limit: &'static str,
    pub(super) offset: &'static str,
    pub(super) no_limit: &'static str,
    pub(super) max_rows: u64,
    pub(in crate::sql) ordered_aggregates: bool,
    pub(in crate::sql) percentiles: bool,
    pub(in crate::sql) variances: bool,
    pub(in crate::sql) percent_ranks: bool,
    pub(in crate::sql) frames_one_row: bool,
    pub(in crate::sql) max_windows: usize,
    pub(in crate::sql) max_frame_offset: i64,
    pub(in crate::sql) fence: &'static str,
    pub(in crate::sql) fences_steps: bool,
    pub(in crate::sql) materialized: &'static str,
    pub(in crate::sql) nullable: &'static str,
    pub(in crate::sql) except: &'static str,
    pub(in crate::sql) only: &'static str,
    pub(in crate::sql) reader_rights: &'static str,
    pub(in crate::sql) usual_schema: &'static str,
    pub(in crate::sql) views_name_schemas: bool,
    pub(in crate::sql) tuple: &'static str,
    pub(in crate::sql) install_view: &'static [&'static str],
    pub(in crate::sql) max_height: u32,
    pub(in crate::sql) max_stack: u32,
    pub(in crate::sql) max_subqueries: usize,
    pub(in crate::sql) max_inner_subqueries: usize,
    pub(in crate::sql) max_tables: usize,
    pub(in crate::sql) max_columns: usize,
    pub(in crate::sql) max_bytes: usize,
    pub(in crate::sql) max_view_bytes: usize,
    pub(in crate::sql) max_hiding_tables: usize,
}

/// A way in which an engine holds Decimals, with the most digits in all, before the point and after it.
pub(in crate::sql) struct DecimalForm {
    pub(in crate::sql) name: &'static str,
    pub(in crate::sql) digits: u8,
    pub(super) whole: u8,
    pub(super) scale: u8,
}

impl Settings {
    /// The place of the narrowest form that holds a Decimal of this type.
    pub(in crate::sql) fn form_of(&self, ty: Type) -> u8 {
        let is_too_narrow = |form: &&DecimalForm| {
            ty.precision() > form.digits
                || ty.whole_digits() > form.whole
                || ty.scale() > form.scale
        };
        let narrow = self
            .decimal_forms
            .split_last()
            .map_or(&[][..], |(_, narrow)| narrow);
        narrow.iter().take_while(is_too_narrow).count() as u8
    }

    /// The clauses that skip a SELECT's first rows, and keep only the next.
    pub(in crate::sql) fn limited(&self, offset: u64, limit: Option<u64>) -> Vec<String> {
        let fill = |clause: &str, rows: u64| clause.replace("{rows}", &rows.to_string());
        let offset = offset.min(self.max_rows);
        let limit = match limit {
            Some(rows) => fill(self.limit, rows.min(self.max_rows - offset)),
            None if offset > 0 => self.no_limit.to_owned(),
            None => return Vec::new(),
        };
        let offset = (offset > 0).then(|| fill(self.offset, offset));
        [limit]
            .into_iter()
            .chain(offset)
            .filter(|clause| !clause.is_empty())
            .collect()
    }
}
