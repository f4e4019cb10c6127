// The plot of a definition's values over all rows.

import type { Distribution } from "./api";
import { bars, histogram, type Mark, moment } from "./charts";
import { type Child, hint } from "./dom";
import { counted } from "./table";

const TITLE = "How many rows have each value";

function day(text: string): string {
  return text.replace(/ 00:00:00$/, "");
}

function round(value: number): string {
  return Number(value.toPrecision(12)).toLocaleString("en", { maximumFractionDigits: 20 });
}

function chart({ bin, bars: counts, nulls }: Distribution): HTMLElement {
  const mark = (x: number, label: string, value: number): Mark => ({
    x,
    label,
    value,
    shown: value.toLocaleString("en"),
  });
  if (!bin) {
    const all = counts.map(([label, count]) => mark(0, day(label) || '""', count));
    return bars(TITLE, nulls > 0 ? [...all, mark(0, "null", nulls)] : all);
  }
  if ("unit" in bin) {
    const all = counts.map(([start, count]) => mark(moment(start), day(start), count));
    return histogram(TITLE, all, bin.length, [all[0]?.label ?? "", all.at(-1)?.label ?? ""]);
  }
  const edge = (place: number): string => round(place * bin.width);
  const all = counts.map(([place, count]) =>
    mark(+place, `${edge(+place)} to ${edge(+place + 1)}`, count),
  );
  return histogram(TITLE, all, 1, [edge(all[0]?.x ?? 0), edge((all.at(-1)?.x ?? 0) + 1)]);
}

export function distributionOf(found: Distribution): Child[] {
  const { rows, nulls, distinct, ends, bin } = found;
  const facts = [
    found.isOfSizes && "The sizes of the lists",
    counted(rows, "row"),
    counted(distinct, "different value"),
    nulls > 0 && `${nulls.toLocaleString("en")} null`,
    ends[0] && `from ${day(ends[0])} to ${day(ends[1] ?? "")}`,
    bin && "unit" in bin && `by ${bin.unit}`,
    !bin && distinct > found.bars.length && `the ${found.bars.length} commonest are shown`,
  ];
  return [rows > 0 && chart(found), hint(facts.filter(Boolean).join(" · "))];
}
