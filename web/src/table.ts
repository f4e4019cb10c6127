import type { Cell, Table } from "./api";
import { h } from "./dom";

export function isNumeric(type: string): boolean {
  return /^(Int|Double|Decimal)/.test(type);
}

/** A column of moments that are all midnights shows their days. */
export function shownCells({ columns, rows }: Table, place: number): Cell[] {
  const cells = rows.map((row) => row[place] ?? null);
  const isOfDays =
    columns[place]?.type === "DateTime" && cells.every((own) => own?.endsWith(" 00:00:00") ?? true);
  return isOfDays ? cells.map((own) => own && own.slice(0, -" 00:00:00".length)) : cells;
}

export function tableOf(table: Table, label: string, marksLast = false): HTMLElement {
  const { columns, rows } = table;
  const cells = columns.map((_, place) => shownCells(table, place));
  const classes = columns.map(({ type }, place) =>
    [isNumeric(type) && "number", marksLast && place === columns.length - 1 && "own"]
      .filter(Boolean)
      .join(" "),
  );
  const head = columns.map(({ name, type }, place) =>
    h("th", { scope: "col", class: classes[place], title: type }, name),
  );
  const line = (_: unknown, row: number): HTMLElement => {
    const each = cells.map((own, place) =>
      h("td", { class: classes[place] }, own[row] ?? h("i", {}, "null")),
    );
    return h("tr", {}, ...each);
  };
  const whole = h(
    "table",
    {},
    h("thead", {}, h("tr", {}, ...head)),
    h("tbody", {}, ...rows.map(line)),
  );
  return h("div", { class: "scroller", tabindex: 0, role: "group", "aria-label": label }, whole);
}

export function counted(count: number, one: string, many = `${one}s`): string {
  return `${count.toLocaleString("en")} ${count === 1 ? one : many}`;
}
