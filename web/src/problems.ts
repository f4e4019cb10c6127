import type { Problem, Range } from "./api";
import { h, prose } from "./dom";

const MOST_SHOWN = 6;

/** With `mend`, each fix is a button. */
export function problemList(
  problems: Problem[],
  mend?: (range: Range, text: string) => void,
): HTMLElement | null {
  const item = ({ severity, code, message, help, place, range, fixes }: Problem): HTMLElement => {
    const button = (text: string): HTMLElement | undefined =>
      range &&
      mend &&
      h("button", { onclick: () => mend(range, text) }, "Write ", h("code", {}, text));
    return h(
      "li",
      { class: severity },
      h("p", {}, h("b", {}, severity === "error" ? "Error: " : "Warning: "), ...prose(message)),
      h("p", { class: "hint" }, ...prose([help, place, code].filter(Boolean).join(" · "))),
      ...(fixes ?? []).map(button),
    );
  };
  if (problems.length === 0) return null;
  return h("ul", { class: "problems" }, ...problems.slice(0, MOST_SHOWN).map(item));
}
