// The kinds of chart. Their labels are HTML, so that they keep their size as a chart is stretched.

import { h, svg } from "./dom";

export interface Bar {
  label: string;
  value: number;
  shown: string;
}

/** A bar, or a point, that stands at `x`. */
export interface Mark extends Bar {
  x: number;
}

const SIZE = 1000;
const compact = new Intl.NumberFormat("en", { notation: "compact", maximumSignificantDigits: 3 });

function percent(share: number): string {
  return `${(100 * share).toFixed(2)}%`;
}

/** Where each of some values lies from 0 to 1, on a scale that has zero. */
function scale(values: number[]): { least: number; most: number; at: (value: number) => number } {
  const least = values.reduce((a, b) => Math.min(a, b), 0);
  const most = values.reduce((a, b) => Math.max(a, b), 0);
  return { least, most, at: (value) => (value - least) / (most - least || 1) };
}

export function bars(title: string, all: Bar[]): HTMLElement {
  const { at } = scale(all.map((bar) => bar.value));
  const row = ({ label, value, shown }: Bar): HTMLElement[] => {
    const start = at(Math.min(0, value));
    const style = `margin-left: ${percent(start)}; width: ${percent(at(Math.max(0, value)) - start)}`;
    return [
      h("span", { class: "label", title: label }, label),
      h("span", {}, h("span", { class: "bar", style })),
      h("span", { class: "number" }, shown),
    ];
  };
  return h("figure", { class: "bars", "aria-label": title }, ...all.flatMap(row));
}

/** Some shapes, over rules at round values, and with a label under each end. */
function plot(
  title: string,
  marks: Mark[],
  ends: string[],
  shapes: (y: (value: number) => number) => SVGElement[],
): HTMLElement {
  const { least, most } = scale(marks.map((mark) => mark.value));
  const rough = (most - least || 1) / 4;
  const power = 10 ** Math.floor(Math.log10(rough));
  const isWhole = marks.every((mark) => Number.isInteger(mark.value));
  const step = Math.max(power * ([1, 2, 5].find((own) => own * power >= rough) ?? 10), +isWhole);
  const [first, last] = [Math.floor(least / step), Math.ceil(most / step)];
  const ticks = Array.from({ length: last - first + 1 }, (_, place) => (first + place) * step);
  const { at } = scale(ticks);
  const rules = ticks.map((tick) =>
    h(
      "span",
      { class: "rule", style: `bottom: ${percent(at(tick))}` },
      h("span", {}, compact.format(tick)),
    ),
  );
  const frame = { viewBox: `0 0 ${SIZE} ${SIZE}`, preserveAspectRatio: "none" };
  const drawing = svg("svg", frame, ...shapes((value) => SIZE * (1 - at(value))));
  return h(
    "figure",
    { class: "plot", "aria-label": title },
    h("div", { class: "area" }, ...rules, drawing),
    h("div", { class: "ends" }, ...ends.map((end) => h("span", {}, end))),
  );
}

function tip({ label, shown }: Bar): SVGElement {
  return svg("title", {}, `${label}: ${shown}`);
}

/** Bars of one width, in the order of `x`. */
export function histogram(title: string, all: Mark[], width: number, ends: string[]): HTMLElement {
  const start = all[0]?.x ?? 0;
  const stretch = SIZE / ((all.at(-1)?.x ?? 0) + width - start);
  return plot(title, all, ends, (y) =>
    all.map((bar) => {
      // A few rows beside very many would not be seen.
      const height = Math.max(y(0) - y(bar.value), 8);
      const place = { x: (bar.x - start) * stretch, y: y(0) - height };
      return svg("rect", { ...place, width: width * stretch * 0.92, height }, tip(bar));
    }),
  );
}

/** A line for each name, whose points are in the order of `x`. */
export function lines(title: string, series: Map<string, Mark[]>): HTMLElement {
  const all = [...series.values()].flat().sort((a, b) => a.x - b.x);
  const [start, end] = [all[0]?.x ?? 0, all.at(-1)?.x ?? 0];
  const x = (mark: Mark): number =>
    end > start ? (SIZE * (mark.x - start)) / (end - start) : SIZE / 2;
  const ends = [all[0]?.label ?? "", all.at(-1)?.label ?? ""];
  const chart = plot(title, all, ends, (y) =>
    [...series.values()].map((marks, place) => {
      const points = marks.map((mark) => `${x(mark)},${y(mark.value)}`);
      const dots = marks.map((mark, own) =>
        svg("path", { class: "dot", d: `M${points[own]}h0` }, tip(mark)),
      );
      const line = svg("polyline", { points: points.join(" ") });
      return svg("g", { class: `series-${place}` }, line, ...dots);
    }),
  );
  const names = [...series.keys()].map((name, place) =>
    h("li", { class: `series-${place}` }, h("span", {}, name)),
  );
  if (series.size > 1) chart.append(h("ul", { class: "legend" }, ...names));
  return chart;
}

/** The milliseconds of a moment as uelc writes it. */
export function moment(text: string): number {
  return Date.parse(`${text.replace(" ", "T")}Z`);
}
