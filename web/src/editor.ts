// An editor of one expression, with the server's completions, signatures and problems.

import {
  acceptCompletion,
  autocompletion,
  closeBrackets,
  closeBracketsKeymap,
  type Completion,
  type CompletionContext,
  type CompletionResult,
  insertCompletionText,
  pickedCompletion,
} from "@codemirror/autocomplete";
import { defaultKeymap, history, historyKeymap } from "@codemirror/commands";
import { bracketMatching } from "@codemirror/language";
import { setDiagnostics } from "@codemirror/lint";
import { EditorView, hoverTooltip, keymap, placeholder, type Tooltip } from "@codemirror/view";
import { call, Latest, type Place, type Problem, type Signature, type Suggestion } from "./api";
import { type Child, fill, h, prose } from "./dom";
import { uel } from "./language";
import { problemList } from "./problems";

interface Setup {
  label: string;
  example: string;
  isDefinition: boolean;
  entity: () => string;
  changed: () => void;
}

export class Editor {
  readonly element: HTMLElement;
  private readonly view: EditorView;
  private readonly signature = h("p", { class: "signature" });
  private readonly problems = h("div", { "aria-live": "polite" });
  private readonly asking = new Latest();

  constructor(private readonly setup: Setup) {
    const keys = [{ key: "Tab", run: acceptCompletion }, ...closeBracketsKeymap];
    this.view = new EditorView({
      extensions: [
        uel,
        history(),
        closeBrackets(),
        bracketMatching(),
        placeholder(setup.example),
        autocompletion({ override: [(context) => this.complete(context)], icons: false }),
        hoverTooltip((_, offset) => this.hover(offset), { hideOnChange: true }),
        keymap.of([...keys, ...defaultKeymap, ...historyKeymap]),
        EditorView.lineWrapping,
        EditorView.contentAttributes.of({ "aria-label": setup.label }),
        EditorView.updateListener.of((update) => {
          if (update.docChanged) setup.changed();
          if (update.docChanged || update.selectionSet) this.askSignature();
        }),
      ],
    });
    this.element = h("div", { class: "editor" }, this.view.dom, this.signature, this.problems);
  }

  get text(): string {
    return this.view.state.doc.toString();
  }

  set text(insert: string) {
    const changes = this.view.state.changes({ from: 0, to: this.view.state.doc.length, insert });
    this.view.dispatch({ changes, selection: { anchor: changes.newLength } });
    this.show([]);
  }

  insert(text: string): void {
    this.view.dispatch(this.view.state.replaceSelection(text));
    this.focus();
  }

  focus(): void {
    this.view.focus();
  }

  place(offset = 0): Place {
    const { entity, isDefinition } = this.setup;
    return { entity: entity(), text: this.text, offset, isDefinition };
  }

  /** The problems must be those of its present text. */
  show(problems: Problem[]): void {
    const text = this.text;
    const marks = problems.flatMap(({ range, severity, message }) =>
      range ? [{ from: range[0], to: range[1], severity, message }] : [],
    );
    this.view.dispatch(setDiagnostics(this.view.state, marks));
    const mend = ([from, to]: [number, number], insert: string): void => {
      if (this.text === text) this.view.dispatch({ changes: { from, to, insert } });
      this.focus();
    };
    fill(this.problems, problemList(problems, mend));
  }

  private async complete(context: CompletionContext): Promise<CompletionResult | null> {
    if (!context.explicit && !context.matchBefore(/[\w.@$"/]$|\$"[^"]*$/)) return null;
    context.addEventListener("abort", () => undefined, { onDocChange: true });
    const found = await call("complete", this.place(context.pos)).catch(() => null);
    if (!found) return null;
    const [from, to] = found.range;
    const [first] = found.items;
    // A name that is typed in full needs no offer, which Enter would then take for a choice.
    if (!context.explicit && first?.text === context.state.sliceDoc(from, to)) return null;
    return { from, to, options: found.items.map(option), filter: false };
  }

  private async hover(offset: number): Promise<Tooltip | null> {
    const found = await call("hover", this.place(offset)).catch(() => null);
    if (!found) return null;
    const dom = h(
      "div",
      { class: "hover" },
      h("code", {}, found.title),
      found.description && h("p", {}, ...prose(found.description)),
      found.expression && h("pre", {}, found.expression),
    );
    return { pos: found.range[0], end: found.range[1], above: true, create: () => ({ dom }) };
  }

  private askSignature(): void {
    const work = async (signal: AbortSignal): Promise<void> => {
      const found = await call(
        "signature",
        this.place(this.view.state.selection.main.head),
        signal,
      );
      fill(this.signature, ...(found ? described(found) : []));
    };
    this.asking.start(60, work, () => fill(this.signature));
  }
}

function option({ label, text, kind, detail, description }: Suggestion): Completion {
  return {
    label,
    detail: kind === "measure" ? `measure, ${detail}` : detail,
    info: description ? () => h("span", {}, ...prose(description)) : undefined,
    apply(view, completion, from, to) {
      const opensCall = kind === "function" && view.state.sliceDoc(to, to + 1) !== "(";
      view.dispatch({
        ...insertCompletionText(view.state, opensCall ? `${text}()` : text, from, to),
        ...(opensCall && detail !== "()" && { selection: { anchor: from + text.length + 1 } }),
        annotations: pickedCompletion.of(completion),
      });
    },
  };
}

function described({ name, parameters, active, description }: Signature): Child[] {
  const each = parameters.flatMap((own, place) => [
    place > 0 && ", ",
    place === active ? h("b", {}, own) : own,
  ]);
  return [h("code", {}, `${name}(`, ...each, ")"), " ", ...prose(description)];
}
