// The view in which one definition is written, tried and saved.

import {
  call,
  type Compiled,
  type Entity,
  Latest,
  type Member,
  type Model,
  type Problem,
  problemsOf,
  type Written,
} from "./api";
import { differencesOf } from "./differences";
import { distributionOf } from "./distribution";
import { card, Choice, fill, h, hint, prose } from "./dom";
import { Editor } from "./editor";
import { problemList } from "./problems";
import { counted, tableOf } from "./table";

const CHECK_PAUSE = 120;
const QUERY_PAUSE = 150;

export class DefineView {
  readonly element: HTMLElement;
  private readonly name = h("input", {
    "aria-label": "Name",
    placeholder: "Name",
    spellcheck: false,
    oninput: () => this.changed(),
  });
  private readonly kind = new Choice("Kind", ["Attribute", "Measure"], "Attribute", () =>
    this.changed(),
  );
  private readonly editor = new Editor({
    label: "Expression",
    example: 'cost < 100 ? "Low" : "High"',
    isDefinition: true,
    entity: () => this.entity.name,
    changed: () => this.changed(),
  });
  private readonly owner = h("span");
  private readonly status = h("p", { class: "status", role: "status" });
  private readonly refusal = h("div", { role: "alert" });
  private readonly values = h("div");
  private readonly plot = h("div");
  private readonly sql = h("div");
  private readonly differences = h("div");
  private readonly results: HTMLElement;
  private readonly checking = new Latest();
  private readonly querying = new Latest();
  private dialect: string;

  constructor(
    private model: Model,
    private entity: Entity,
    private readonly reloaded: (model: Model) => void,
  ) {
    this.dialect = model.dialect;
    const fresh = h("button", { onclick: () => this.start() }, "New");
    const save = h(
      "button",
      { class: "primary", title: "Ctrl+S", onclick: () => void this.save() },
      "Save",
    );
    const form = h(
      "section",
      { class: "card", "aria-label": "Definition" },
      h(
        "div",
        { class: "toolbar" },
        h("label", { class: "name" }, this.owner, this.name),
        this.kind.element,
        fresh,
        save,
      ),
      this.editor.element,
      this.status,
      this.refusal,
    );
    this.results = h(
      "div",
      { class: "grid" },
      card("Values", this.values),
      card("Distribution", this.plot),
      card("SQL", this.sql),
      card("Differences between engines", this.differences),
    );
    this.element = h("div", { class: "view" }, form, this.results);
    this.show(model, entity);
  }

  /** What is typed stays, unless it is only a saved definition of another entity. */
  show(model: Model, entity: Entity): void {
    const isLeft = entity.name !== this.entity.name && !this.isUnsaved();
    [this.model, this.entity] = [model, entity];
    fill(this.owner, `${entity.name}.`);
    if (isLeft) this.set("", "", false);
    this.changed();
  }

  hide(): void {
    this.checking.stop();
    this.querying.stop();
  }

  /** A stored attribute goes into the expression, and so does a definition if work would be lost. */
  pick(member: Member, isMeasure: boolean): void {
    if (member.expression === null || this.isUnsaved()) return this.editor.insert(member.text);
    this.set(member.name, member.expression, isMeasure);
    this.editor.focus();
  }

  isUnsaved(): boolean {
    const typed = this.editor.text.trim();
    return typed !== "" && typed !== this.known()?.expression?.replaceAll("\r\n", "\n").trim();
  }

  async save(): Promise<void> {
    const written = this.written();
    if (written.name === "") {
      fill(
        this.refusal,
        problemList([
          {
            severity: "error",
            code: "",
            message: "it has no name",
            help: "give it one, and save again",
          },
        ]),
      );
      return this.name.focus();
    }
    try {
      this.reloaded(await call("save", { ...written, version: this.model.version }));
    } catch (error) {
      const problems = problemsOf(error);
      const reload =
        problems[0]?.code === "E0604" &&
        h("button", { onclick: () => void this.reload() }, "Read the file again");
      fill(this.refusal, h("p", {}, h("b", {}, "Not saved.")), problemList(problems), reload);
    }
  }

  private async reload(): Promise<void> {
    await call("model", {}).then(this.reloaded, (error) =>
      fill(this.refusal, problemList(problemsOf(error))),
    );
  }

  private start(): void {
    if (this.isUnsaved() && !confirm("Discard the definition that is not saved?")) return;
    this.set("", "", false);
    this.name.focus();
  }

  private set(name: string, expression: string, isMeasure: boolean): void {
    this.name.value = name;
    this.kind.set(isMeasure ? "Measure" : "Attribute");
    this.editor.text = expression;
  }

  private written(): Written {
    const [name, measure] = [this.name.value.trim(), this.kind.value === "Measure"];
    return { entity: this.entity.name, name, expression: this.editor.text, measure };
  }

  private known(): Member | undefined {
    const { name } = this.written();
    return [...this.entity.attributes, ...this.entity.measures].find((own) => own.name === name);
  }

  private changed(): void {
    this.hide();
    fill(this.refusal);
    const written = this.written();
    this.results.classList.toggle("stale", written.expression.trim() !== "");
    if (written.expression.trim() === "") return this.clear();
    const work = async (signal: AbortSignal): Promise<void> => {
      const { problems, dialects } = await call("check", written, signal);
      this.editor.show(problems);
      this.describe(dialects);
      if (dialects.length > 0) this.query(written);
    };
    this.checking.start(CHECK_PAUSE, work, (problems) => this.editor.show(problems));
  }

  private clear(): void {
    // The editor may be in the middle of an update, and takes no other until that ends.
    queueMicrotask(() => this.editor.show([]));
    fill(this.status, "Type an expression. Ctrl+Space lists what it can name.");
    fill(this.values, hint("Its value on the first rows."));
    fill(this.plot, hint("How its values are spread over all rows."));
    fill(this.sql, hint("What each engine would run."));
    fill(this.differences, hint("Anything that one engine computes otherwise than another."));
  }

  private describe(dialects: Compiled[]): void {
    const typed = dialects.find((own) => own.type);
    const state = !this.isUnsaved()
      ? `Saved in ${this.model.file}`
      : this.known()
        ? "Save replaces its definition"
        : "Not saved yet";
    fill(
      this.status,
      typed?.type && h("code", { class: "type" }, typed.type),
      typed?.nullable && "May be null · ",
      state,
    );
    if (dialects.length === 0) return;

    const code = h("pre", { tabindex: 0, role: "group", "aria-label": "SQL text" });
    const draw = (): void => {
      this.dialect = choice.value;
      const own = dialects.find(({ name }) => name === choice.value);
      fill(code, own?.sql ?? own?.notes.join("\n"));
    };
    const choice = new Choice(
      "Dialect",
      dialects.map(({ name }) => name),
      this.dialect,
      draw,
    );
    draw();
    fill(this.sql, choice.element, code);
    fill(this.differences, ...differencesOf(dialects));
  }

  private query(written: Written): void {
    const fail = (target: HTMLElement[]) => (problems: Problem[]) => {
      target.forEach((own, place) =>
        fill(own, place === 0 ? problemList(problems) : hint("There are no values to draw.")),
      );
      this.results.classList.remove("stale");
    };
    if (!this.model.hasDatabase) {
      for (const own of [this.values, this.plot])
        fill(
          own,
          h("p", { class: "hint" }, ...prose("Start `uelc serve` with `--db` to see this.")),
        );
      return this.results.classList.remove("stale");
    }
    const work = async (signal: AbortSignal): Promise<void> => {
      const table = await call("values", written, signal);
      const count = `${table.isCut ? "The first " : ""}${counted(table.rows.length, "row")}`;
      fill(
        this.values,
        tableOf(table, "Rows", true),
        hint(written.measure ? "Over all rows" : count),
      );
      fill(
        this.plot,
        hint(
          written.measure
            ? "A measure has one value here. Explore gives it for each group."
            : "Counting…",
        ),
      );
      this.results.classList.remove("stale");
      if (written.measure) return;
      await call("distribution", written, signal).then(
        (found) => fill(this.plot, ...distributionOf(found)),
        (error) => signal.aborted || fail([this.plot])(problemsOf(error)),
      );
    };
    this.querying.start(QUERY_PAUSE, work, fail([this.values, this.plot]));
  }
}
