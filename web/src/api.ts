// The calls of src/cli/serve/calls.rs, and their answers.

export type Range = [number, number];
export type Cell = string | null;

export interface Member {
  name: string;
  /** Its name as an expression writes it. */
  text: string;
  type: string;
  description: string | null;
  expression: string | null;
}

export interface Relationship {
  name: string;
  text: string;
  entity: string;
  many: boolean;
}

export interface Entity {
  name: string;
  description: string | null;
  key: string[];
  attributes: Member[];
  measures: Member[];
  relationships: Relationship[];
}

export interface Model {
  file: string;
  version: string;
  isSaved: boolean;
  dialect: string;
  hasDatabase: boolean;
  entities: Entity[];
}

export interface Problem {
  severity: "error" | "warning";
  code: string;
  message: string;
  help: string | null;
  place?: string | null;
  range?: Range;
  fixes?: string[];
}

export interface Place {
  entity: string;
  text: string;
  offset: number;
  isDefinition: boolean;
}

export interface Written {
  entity: string;
  name: string;
  expression: string;
  measure: boolean;
}

export interface Question {
  entity: string;
  columns: string[];
  keys: string[];
  filter: string;
  order: string[];
}

export interface Suggestion {
  label: string;
  text: string;
  kind: string;
  detail: string;
  description: string | null;
}

export interface Signature {
  name: string;
  parameters: string[];
  active: number | null;
  description: string;
}

export interface Hover {
  range: Range;
  title: string;
  description: string | null;
  expression: string | null;
}

/** It has only its notes where the dialect cannot have the definition. */
export interface Compiled {
  name: string;
  notes: string[];
  sql?: string;
  type?: string;
  nullable?: boolean;
  truncates?: boolean;
}

export interface Table {
  columns: { name: string; type: string }[];
  rows: Cell[][];
  isCut: boolean;
  warnings: Problem[];
}

export interface Distribution {
  rows: number;
  nulls: number;
  distinct: number;
  ends: Cell[];
  isOfSizes: boolean;
  /** Each bar is then a multiple of the width, or the start of a unit of about this many milliseconds. */
  bin: { width: number } | { unit: string; length: number } | null;
  bars: [string, number][];
}

interface Calls {
  model: [object, Model];
  complete: [Place, { range: Range; items: Suggestion[] }];
  signature: [Place, Signature | null];
  hover: [Place, Hover | null];
  filter: [Place, Problem[]];
  check: [Written, { problems: Problem[]; dialects: Compiled[] }];
  values: [Written, Table];
  distribution: [Written, Distribution];
  save: [Written & { version: string }, Model];
  query: [Question, Table & { sql: string; csv: string }];
}

export class Failure extends Error {
  constructor(readonly problems: Problem[]) {
    super(problems[0]?.message);
  }
}

export function problemsOf(error: unknown): Problem[] {
  if (error instanceof Failure) return error.problems;
  const help = "start `uelc serve` again, and open the address that it prints";
  return [{ severity: "error", code: "", message: "uelc does not answer", help }];
}

export async function call<Name extends keyof Calls>(
  name: Name,
  given: Calls[Name][0],
  signal?: AbortSignal,
): Promise<Calls[Name][1]> {
  const body = JSON.stringify({ call: name, ...given }, (_, own: unknown) =>
    // Half of a character is not JSON to the server.
    typeof own === "string" ? own.replace(/\p{Surrogate}/gu, "\uFFFD") : own,
  );
  const response = await fetch(`/call${location.search}`, { method: "POST", body, signal });
  const answer = (await response.json()) as Calls[Name][1] | { failed: Problem[] };
  if (answer && "failed" in answer) throw new Failure(answer.failed);
  return answer;
}

/** Work of which only the latest matters. To abort a call cancels its query on the server. */
export class Latest {
  private running = new AbortController();

  stop(): void {
    this.running.abort();
  }

  /** Stops the earlier work, and starts this after a pause. */
  start(
    pause: number,
    work: (signal: AbortSignal) => Promise<void>,
    fail: (problems: Problem[]) => void,
  ): void {
    this.stop();
    const { signal } = (this.running = new AbortController());
    setTimeout(() => {
      if (signal.aborted) return;
      work(signal).catch((error) => {
        if (!signal.aborted) fail(problemsOf(error));
      });
    }, pause);
  }
}
