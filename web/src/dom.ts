// Builds elements. A string among the children is only ever text.

export type Child = Node | string | null | undefined | false;
type Attributes = Record<string, string | number | boolean | null | undefined | (() => void)>;

function filled<Own extends Element>(element: Own, attributes: Attributes, children: Child[]): Own {
  for (const [name, value] of Object.entries(attributes)) {
    if (typeof value === "function") element.addEventListener(name.replace(/^on/, ""), value);
    else if (value != null) element.setAttribute(name, String(value));
  }
  fill(element, ...children);
  return element;
}

export function fill(element: Element, ...children: Child[]): void {
  element.replaceChildren(...children.filter((child): child is Node | string => Boolean(child)));
}

export function h<Tag extends keyof HTMLElementTagNameMap>(
  tag: Tag,
  attributes: Attributes = {},
  ...children: Child[]
): HTMLElementTagNameMap[Tag] {
  return filled(document.createElement(tag), attributes, children);
}

export function svg(tag: string, attributes: Attributes, ...children: Child[]): SVGElement {
  return filled(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);
}

export function card(title: string, body: HTMLElement, ...tools: Child[]): HTMLElement {
  const head = h("div", { class: "card-head" }, h("h2", {}, title), ...tools);
  return h("section", { class: "card", "aria-label": title }, head, body);
}

export function hint(text: string): HTMLElement {
  return h("p", { class: "hint" }, text);
}

/** A message of uelc's, whose backquotes hold code. */
export function prose(text: string): Child[] {
  const plain = text.replace(/\[([^\]]+)\]\(\w+\.md[^)]*\)/g, "$1");
  return plain.split("`").map((part, place) => (place % 2 ? h("code", {}, part) : part));
}

/** A row of buttons, of which one is pressed. */
export class Choice<Value extends string> {
  readonly element: HTMLElement;
  private readonly buttons = new Map<Value, HTMLElement>();

  constructor(
    label: string,
    values: Value[],
    public value: Value,
    changed: () => void,
  ) {
    for (const own of values) {
      const onclick = (): void => {
        this.set(own);
        changed();
      };
      this.buttons.set(own, h("button", { onclick }, own));
    }
    const attributes = { class: "choice", role: "group", "aria-label": label };
    this.element = h("div", attributes, ...this.buttons.values());
    this.set(value);
  }

  set(value: Value): void {
    this.value = value;
    for (const [own, button] of this.buttons) button.ariaPressed = String(own === value);
  }
}
