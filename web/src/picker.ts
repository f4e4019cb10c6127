// A query's measures or keys: those that are chosen, and a list from which to add one.

import type { Entity, Member, Model } from "./api";
import { fill, h } from "./dom";
import { isNumeric } from "./table";

export interface Column {
  label: string;
  expression: string;
  isTime?: boolean;
}

export type Groups = [string, Column[]][];

export const COUNT: Column = { label: "rows", expression: "count()" };

export function measuresOf(entity: Entity): Groups {
  const amounts = entity.attributes.filter(
    (own) => isNumeric(own.type) && !entity.key.includes(own.name),
  );
  const each = (all: Member[], name: string, words: string): Column[] =>
    all.map((own) => ({ label: `${words} ${own.name}`, expression: `${name}(${own.text})` }));
  return [
    [
      "Measures",
      [COUNT, ...entity.measures.map((own) => ({ label: own.name, expression: own.text }))],
    ],
    ["Sums", each(amounts, "sum", "sum of")],
    ["Averages", each(amounts, "avg", "average")],
    ["Medians", each(amounts, "median", "median")],
    ["Different values", each(entity.attributes.filter(isScalar), "countDistinct", "different")],
  ];
}

function isScalar(own: Member): boolean {
  return !own.type.startsWith("List");
}

/** Its own attributes, and those that one step reaches. */
export function keysOf(model: Model, entity: Entity): Groups {
  const keys = (of: Entity | undefined, label = "", path = ""): Column[] =>
    (of?.attributes ?? []).filter(isScalar).flatMap((own): Column[] => {
      const [name, text] = [label + own.name, path + own.text];
      if (own.type !== "DateTime") return [{ label: name, expression: text }];
      return ["year", "quarter", "month", "week", "day"].map((unit) => ({
        label: `${name} by ${unit}`,
        expression: `datetime.truncate(${text}, "${unit}")`,
        isTime: true,
      }));
    });
  const related = entity.relationships
    .filter((own) => !own.many)
    .map((own): Groups[number] => {
      const target = model.entities.find(({ name }) => name === own.entity);
      return [own.name, keys(target, `${own.name}.`, `${own.text}.`)];
    });
  return [[entity.name, keys(entity)], ...related];
}

export class Picker {
  readonly element: HTMLElement;
  chosen: Column[] = [];
  private offered: Column[] = [];
  private readonly chips = h("span", { class: "chips" });
  private readonly list: HTMLSelectElement;

  constructor(
    title: string,
    private readonly invitation: string,
    private readonly changed: () => void,
  ) {
    this.list = h("select", {
      "aria-label": invitation,
      onchange: () => this.add(this.list.value),
    });
    // On some systems an arrow would choose the next one at once, and so reach no other.
    this.list.addEventListener("keydown", (event) => {
      if (!event.key.startsWith("Arrow") || !("showPicker" in this.list)) return;
      event.preventDefault();
      this.list.showPicker();
    });
    const body = h("div", { class: "chips" }, this.chips, this.list);
    this.element = h(
      "div",
      { class: "field", role: "group", "aria-label": title },
      h("h2", {}, title),
      body,
    );
  }

  /** What is chosen stays if it is still offered. */
  offer(groups: Groups): void {
    this.offered = groups.flatMap(([, all]) => all);
    this.chosen = this.chosen.filter(({ expression }) =>
      this.offered.some((own) => own.expression === expression),
    );
    const options = groups
      .filter(([, all]) => all.length > 0)
      .map(([label, all]) =>
        h(
          "optgroup",
          { label },
          ...all.map((own) => h("option", { value: own.expression }, own.label)),
        ),
      );
    fill(this.list, h("option", { value: "" }, `${this.invitation}…`), ...options);
    this.draw();
  }

  add(wanted: string): void {
    const own = this.offered.find(({ expression }) => expression === wanted);
    this.list.value = "";
    if (!own || this.chosen.some(({ expression }) => expression === own.expression)) return;
    this.chosen.push(own);
    this.draw();
    this.changed();
  }

  private draw(): void {
    const chip = (own: Column): HTMLElement => {
      const onclick = (): void => {
        this.chosen = this.chosen.filter((other) => other !== own);
        this.draw();
        this.list.focus();
        this.changed();
      };
      const attributes = {
        class: "chip",
        "aria-label": `Remove ${own.label}`,
        title: own.expression,
        onclick,
      };
      return h("button", attributes, own.label, h("span", {}, "×"));
    };
    fill(this.chips, ...this.chosen.map(chip));
  }
}
