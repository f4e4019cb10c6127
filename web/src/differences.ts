// What the engines do differently with a definition.

import type { Compiled } from "./api";
import { type Child, h, prose } from "./dom";

const TRUNCATION =
  "Dividing integers drops the fraction, on every engine. To keep it, write `Double(a) / b`.";

/** Engines of which the same is said stand together. */
export function differencesOf(dialects: Compiled[]): Child[] {
  const engines = new Map<string, string[]>();
  for (const { name, notes } of dialects) {
    for (const note of notes.map((own) => own.replace(`: ${name} `, ": it "))) {
      engines.set(note, [...(engines.get(note) ?? []), name]);
    }
  }
  const lines = [...engines].flatMap(([note, names]) => [
    h("dt", {}, names.join(", ")),
    h("dd", {}, ...prose(note)),
  ]);
  return [
    lines.length > 0 ? h("dl", { class: "notes" }, ...lines) : h("p", {}, "None are known."),
    dialects.some(({ truncates }) => truncates) && h("p", { class: "hint" }, ...prose(TRUNCATION)),
  ];
}
