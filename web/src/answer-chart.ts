// Chooses the chart that fits a query's answer.

import type { Table } from "./api";
import { bars, lines, type Mark, moment } from "./charts";
import { type Child, h, hint } from "./dom";
import { isNumeric, shownCells } from "./table";

const MOST_BARS = 20;
const MOST_LINES = 6;

/** The table's first columns are so many keys. Each measure gets a chart, since their units differ. */
export function chartsOf(table: Table, keys: number): Child[] {
  const { columns, rows } = table;
  const measures = [...columns.entries()].slice(keys);
  if (rows.length === 0 || measures.length === 0) return [hint("There is nothing to draw.")];
  if (keys === 0) {
    const figures = measures.map(([place, { name }]) =>
      h("div", {}, h("dt", {}, name), h("dd", {}, rows[0]?.[place] ?? "null")),
    );
    return [h("dl", { class: "figures" }, ...figures)];
  }
  const time = columns.slice(0, keys).findIndex(({ type }) => type === "DateTime");
  const labels = columns.slice(0, keys).map((_, place) => shownCells(table, place));
  const labelOf = (row: number, skipped = -1): string =>
    labels
      .filter((_, place) => place !== skipped)
      .map((own) => own[row] ?? "null")
      .join(" · ");

  const chart = (place: number, title: string): Child[] => {
    const marks = rows.map((row, index) => ({
      x: moment(row[time] ?? ""),
      label: time < 0 ? labelOf(index) : (labels[time]?.[index] ?? ""),
      value: Number(row[place] ?? NaN),
      shown: row[place] ?? "null",
      series: labelOf(index, time),
    }));
    if (time < 0) {
      const first = marks.slice(0, MOST_BARS).map((own) => ({ ...own, value: finite(own.value) }));
      return [bars(title, first), marks.length > MOST_BARS && hint(`The first ${MOST_BARS} rows.`)];
    }
    const series = new Map<string, Mark[]>();
    for (const mark of marks.filter((own) => Number.isFinite(own.x + own.value))) {
      series.set(mark.series, [...(series.get(mark.series) ?? []), mark]);
    }
    const size = (own: Mark[]): number => own.reduce((sum, mark) => sum + Math.abs(mark.value), 0);
    const largest = [...series].sort((a, b) => size(b[1]) - size(a[1])).slice(0, MOST_LINES);
    const note = `The ${MOST_LINES} largest of ${series.size} lines.`;
    return [lines(title, new Map(largest)), series.size > MOST_LINES && hint(note)];
  };
  return measures
    .filter(([, { type }]) => isNumeric(type))
    .flatMap(([place, { name }]) => [h("h3", {}, name), ...chart(place, name)]);
}

function finite(value: number): number {
  return Number.isFinite(value) ? value : 0;
}
