// The view in which a query is built from measures, keys and a filter.

import { chartsOf } from "./answer-chart";
import {
  call,
  type Entity,
  Latest,
  type Member,
  type Model,
  type Problem,
  type Question,
} from "./api";
import { card, fill, h, hint } from "./dom";
import { Editor } from "./editor";
import { type Column, COUNT, keysOf, measuresOf, Picker } from "./picker";
import { problemList } from "./problems";
import { counted, tableOf } from "./table";

const PAUSE = 200;

function named({ label, expression }: Column): string {
  return label === expression ? label : `${expression} as $"${label.replace(/["\\]/g, "\\$&")}"`;
}

export class ExploreView {
  readonly element: HTMLElement;
  private readonly measures = new Picker("Measures", "Add a measure", () => this.changed());
  private readonly keys = new Picker("Group by", "Add a key", () => this.changed());
  private readonly filter = new Editor({
    label: "Filter",
    example: "All rows. Type a condition to keep fewer.",
    isDefinition: false,
    entity: () => this.entity.name,
    changed: () => this.changed(),
  });
  private readonly download = h("button", { onclick: () => this.saveCsv() }, "Download CSV");
  private readonly chart = h("div");
  private readonly table = h("div");
  private readonly sql = h("pre", { tabindex: 0, role: "group", "aria-label": "SQL text" });
  private readonly results: HTMLElement;
  private readonly querying = new Latest();
  private csv = "";

  constructor(private entity: Entity) {
    const filter = h("div", { class: "field" }, h("h2", {}, "Filter"), this.filter.element);
    const form = h(
      "section",
      { class: "card", "aria-label": "Query" },
      this.measures.element,
      this.keys.element,
      filter,
    );
    this.results = h(
      "div",
      { class: "grid" },
      card("Table", this.table, this.download),
      card("Chart", this.chart),
      card("SQL", this.sql),
    );
    this.element = h("div", { class: "view" }, form, this.results);
    this.measures.chosen = [COUNT];
  }

  show(model: Model, entity: Entity): void {
    if (entity.name !== this.entity.name) {
      [this.measures.chosen, this.keys.chosen, this.filter.text] = [[COUNT], [], ""];
    }
    this.entity = entity;
    this.measures.offer(measuresOf(entity));
    this.keys.offer(keysOf(model, entity));
    this.changed();
  }

  hide(): void {
    this.querying.stop();
  }

  /** A measure is shown, and an attribute is grouped by. */
  pick(member: Member, isMeasure: boolean): void {
    const expression =
      member.type === "DateTime" && !isMeasure
        ? `datetime.truncate(${member.text}, "month")`
        : member.text;
    (isMeasure ? this.measures : this.keys).add(expression);
  }

  /** Time runs forward, and otherwise the largest comes first. */
  private question(): Question {
    const [keys, measures] = [this.keys.chosen, this.measures.chosen];
    const places = keys.map((_, place) => String(place + 1));
    const times = places.filter((_, place) => keys[place]?.isTime);
    const largest = keys.length > 0 && measures.length > 0 ? [`${keys.length + 1} desc`] : [];
    return {
      entity: this.entity.name,
      columns: [...keys, ...measures].map(named),
      keys: keys.map(({ expression }) => expression),
      filter: this.filter.text,
      order: [...times, ...largest, ...places.filter((own) => !times.includes(own))],
    };
  }

  private changed(): void {
    this.download.disabled = true;
    this.results.classList.add("stale");
    const work = async (signal: AbortSignal): Promise<void> => {
      const question = this.question();
      const problems = question.filter.trim()
        ? await call("filter", this.filter.place(), signal)
        : [];
      this.filter.show(problems);
      if (problems.some(({ severity }) => severity === "error")) return;
      const answer = await call("query", question, signal);
      const rows = counted(answer.rows.length, "row");
      const count = hint(answer.isCut ? `Only the first ${rows} are here, and in the CSV.` : rows);
      fill(this.table, tableOf(answer, "Answer"), count, problemList(answer.warnings));
      const isSummary = question.columns.length > 0;
      fill(
        this.chart,
        ...(isSummary
          ? chartsOf(answer, question.keys.length)
          : [hint("Add a measure to get a chart.")]),
      );
      fill(this.sql, answer.sql);
      [this.csv, this.download.disabled] = [answer.csv, false];
      this.results.classList.remove("stale");
    };
    this.querying.start(PAUSE, work, (problems) => this.fail(problems));
  }

  private fail(problems: Problem[]): void {
    fill(this.table, problemList(problems));
    fill(this.chart);
    fill(this.sql);
    this.results.classList.remove("stale");
  }

  private saveCsv(): void {
    const href = URL.createObjectURL(new Blob([this.csv], { type: "text/csv" }));
    h("a", { href, download: `${this.entity.name}.csv` }).click();
    URL.revokeObjectURL(href);
  }
}
