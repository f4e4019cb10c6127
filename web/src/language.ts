// Colours for UEL. They need only its tokens; all that has a meaning comes from the server.

import { HighlightStyle, StreamLanguage, syntaxHighlighting } from "@codemirror/language";
import type { Extension } from "@codemirror/state";
import { tags } from "@lezer/highlight";

const TOKENS: [RegExp, string | null][] = [
  [/^\/\/.*/, "comment"],
  [/^\$"(\\.|[^"\\])*"?/, null],
  [/^"(\\.|[^"\\])*"?/, "string"],
  [/^@\w*/, "atom"],
  [/^(\d+\.?\d*|\.\d+)([eE][-+]?\d+|L)?(?!\w)/, "number"],
  [/^(true|false|null)\b/, "number"],
  [/^((not )?in\b|over(?=\s*\()|(partition|order) by\b|(rows|range) between\b)/, "keyword"],
  [/^\w+(\.\w+)?(?=\()/, "typeName"],
  [/^\w+/, null],
  [/^[-+*/%<>=!&|?:]/, "keyword"],
];

export const uel: Extension = [
  StreamLanguage.define({
    token(stream) {
      for (const [pattern, style] of TOKENS) if (stream.match(pattern)) return style;
      stream.next();
      return null;
    },
    languageData: { commentTokens: { line: "//" }, closeBrackets: { brackets: ["(", "[", '"'] } },
  }),
  syntaxHighlighting(
    HighlightStyle.define([
      { tag: tags.comment, color: "var(--faint)" },
      { tag: tags.string, color: "var(--string)" },
      { tag: [tags.number, tags.atom], color: "var(--number)" },
      { tag: tags.keyword, color: "var(--keyword)" },
      { tag: tags.typeName, color: "var(--accent)" },
    ]),
  ),
];
