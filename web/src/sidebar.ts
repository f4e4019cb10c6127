// The model's entities, and what the chosen one has.

import type { Entity, Member, Model, Relationship } from "./api";
import { type Child, fill, h, hint } from "./dom";

/** A longer list is cut, and can be searched. */
const MOST_SHOWN = 200;

interface Actions {
  choose: (entity: string) => void;
  pick: (member: Member, isMeasure: boolean) => void;
}

export class Sidebar {
  readonly element: HTMLElement;
  private readonly search = h("input", {
    type: "search",
    placeholder: "Search",
    "aria-label": "Search the model",
    oninput: () => this.draw(),
  });
  private readonly list = h("ul", { class: "entities" });
  private readonly summary = h("summary");
  private readonly folder = h("details", {}, this.summary, this.search, this.list);
  private shown?: [Model, Entity];

  constructor(private readonly actions: Actions) {
    // On a narrow screen it folds away, above the rest.
    const wide = matchMedia("(min-width: 50rem)");
    const follow = (): void => void (this.folder.open = wide.matches);
    wide.addEventListener("change", follow);
    follow();
    this.element = h("nav", { "aria-label": "Entities" }, this.folder);
  }

  show(model: Model, chosen: Entity): void {
    const hadFocus = this.list.contains(document.activeElement);
    this.shown = [model, chosen];
    fill(this.summary, "Entity: ", h("b", {}, chosen.name));
    this.draw();
    if (hadFocus) this.list.querySelector<HTMLElement>('[aria-current="true"]')?.focus();
  }

  private draw(): void {
    if (!this.shown) return;
    const [model, chosen] = this.shown;
    const sought = this.search.value.trim().toLowerCase();
    const fits = ({ name }: { name: string }): boolean => name.toLowerCase().includes(sought);
    const found = model.entities.filter((own) =>
      [own, ...own.attributes, ...own.measures].some(fits),
    );
    const item = (own: Entity): HTMLElement => {
      const attributes = {
        class: "entity",
        "aria-current": own === chosen,
        title: own.description,
      };
      const button = h(
        "button",
        { ...attributes, onclick: () => this.actions.choose(own.name) },
        own.name,
      );
      return h(
        "li",
        {},
        button,
        ...(own === chosen ? this.members(own, fits(own) ? () => true : fits) : []),
      );
    };
    const shown = found.filter((own, place) => place < MOST_SHOWN || own === chosen);
    const note =
      found.length === 0
        ? "Nothing has that name."
        : shown.length < found.length && "Search to see more.";
    fill(this.list, ...shown.map(item), note && h("li", {}, hint(note)));
  }

  private members(entity: Entity, fits: (own: { name: string }) => boolean): Child[] {
    const row = (
      name: Child[],
      detail: string,
      title: string | null,
      onclick: () => void,
    ): HTMLElement =>
      h("li", {}, h("button", { onclick, title }, h("span", {}, ...name), h("small", {}, detail)));
    const member = (own: Member, isMeasure: boolean): HTMLElement => {
      const mark = own.expression !== null && h("i", { "aria-hidden": true }, "ƒ ");
      const detail = entity.key.includes(own.name) ? `key, ${own.type}` : own.type;
      return row([mark, own.name], detail, own.description ?? own.expression, () =>
        this.actions.pick(own, isMeasure),
      );
    };
    const relationship = (own: Relationship): HTMLElement =>
      row([own.name], `${own.many ? "many" : "one"} ${own.entity}`, null, () =>
        this.actions.choose(own.entity),
      );
    const group = <Own extends { name: string }>(
      title: string,
      all: Own[],
      draw: (own: Own) => HTMLElement,
    ): Child[] => {
      const found = all.filter(fits);
      if (found.length === 0) return [];
      const rest = found.length > MOST_SHOWN && hint("Search to see more.");
      return [
        h("h2", {}, title),
        h("ul", { "aria-label": title }, ...found.slice(0, MOST_SHOWN).map(draw)),
        rest,
      ];
    };
    return [
      ...group("Attributes", entity.attributes, (own) => member(own, false)),
      ...group("Measures", entity.measures, (own) => member(own, true)),
      ...group("Relationships", entity.relationships, relationship),
    ];
  }
}
