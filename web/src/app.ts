// Puts the page together.

import { call, type Entity, type Model, problemsOf } from "./api";
import { DefineView } from "./define";
import { Choice, fill, h } from "./dom";
import { ExploreView } from "./explore";
import { problemList } from "./problems";
import { Sidebar } from "./sidebar";

/** It follows the system until it is pressed. */
function themeButton(): HTMLElement {
  const system = matchMedia("(prefers-color-scheme: dark)");
  const set = (theme: string | null): void => {
    document.documentElement.style.colorScheme = theme ?? "";
    button.ariaPressed = String(theme ? theme === "dark" : system.matches);
  };
  const onclick = (): void => {
    localStorage.setItem("theme", button.ariaPressed === "true" ? "light" : "dark");
    set(localStorage.getItem("theme"));
  };
  const button = h(
    "button",
    { class: "theme", "aria-label": "Dark theme", title: "Dark theme", onclick },
    "◐",
  );
  set(localStorage.getItem("theme"));
  return button;
}

class App {
  private readonly views = new Choice("View", ["Define", "Explore"], "Define", () => this.draw());
  private readonly file = h("span", { class: "file" });
  private readonly main = h("main", { id: "main", tabindex: -1 });
  private readonly define: DefineView;
  private readonly explore: ExploreView;
  private readonly sidebar = new Sidebar({
    choose: (name) => this.show(this.model, name),
    pick: (member, isMeasure) => this.view().pick(member, isMeasure),
  });

  constructor(
    private model: Model,
    private entity: Entity,
  ) {
    this.define = new DefineView(model, entity, (saved) => this.show(saved, this.entity.name));
    this.explore = new ExploreView(entity);
    const skip = h(
      "button",
      { class: "skip", onclick: () => this.main.focus() },
      "Skip the entities",
    );
    const header = h(
      "header",
      {},
      h("h1", {}, "uelc"),
      this.views.element,
      this.file,
      themeButton(),
    );
    fill(document.body, header, skip, this.sidebar.element, this.main);
    addEventListener("keydown", (event) => {
      if (event.key !== "s" || !(event.ctrlKey || event.metaKey)) return;
      event.preventDefault();
      if (this.view() === this.define) void this.define.save();
    });
    addEventListener("beforeunload", (event) => {
      if (this.define.isUnsaved()) event.preventDefault();
    });
    this.draw();
  }

  private view(): DefineView | ExploreView {
    return this.views.value === "Define" ? this.define : this.explore;
  }

  private show(model: Model, name: string): void {
    this.model = model;
    this.entity =
      model.entities.find((own) => own.name === name) ?? model.entities[0] ?? this.entity;
    this.draw();
  }

  private draw(): void {
    const { model, entity } = this;
    document.title = `${entity.name} · uelc`;
    const facts = [
      model.file,
      !model.isSaved && "not written yet",
      model.hasDatabase ? model.dialect : "no database",
    ];
    fill(this.file, facts.filter(Boolean).join(" · "));
    this.sidebar.show(model, entity);
    (this.view() === this.define ? this.explore : this.define).hide();
    if (!this.view().element.isConnected) fill(this.main, this.view().element);
    this.view().show(model, entity);
  }
}

try {
  const model = await call("model", {});
  const [first] = model.entities;
  if (first) new App(model, first);
  else fill(document.body, h("main", {}, "The model has no entity, or the database has no table."));
} catch (error) {
  fill(document.body, h("main", {}, problemList(problemsOf(error))));
}
