/** The records of LDIF that mend an upstream, and the order in which they must be applied. */
import { formatField } from "../../../../protocol/ldif/writer.js";

/** OpenLDAP takes the first rule that matches, and each new rule goes on top, so the strictest come last. */
const STAGES = [
  "schema",
  "overlays",
  "entries",
  "changes",
  "reading",
  "writing",
  "guards",
  "settings",
  "tasks",
] as const;
export type Stage = (typeof STAGES)[number];

export interface Step {
  readonly stage: Stage;
  readonly record: string;
  readonly comment?: string;
}

type Values = Record<string, string | readonly string[]>;

const field = (name: string, value: string): string => formatField(name, Buffer.from(value));
const fields = (name: string, values: Values[string]): string[] => [values].flat().map((value) => field(name, value));

export function add(stage: Stage, dn: string, values: Values, comment?: string): Step {
  const lines = Object.entries(values).flatMap(([name, each]) => fields(name, each));
  return { stage, comment, record: [field("dn", dn), "changetype: add", ...lines].join("\n") };
}

export function modify(
  stage: Stage,
  dn: string,
  operation: "add" | "replace" | "delete",
  values: Values,
  comment?: string,
): Step {
  const changes = Object.entries(values).map(([name, each]) =>
    [`${operation}: ${name}`, ...fields(name, each)].join("\n"),
  );
  return { stage, comment, record: [field("dn", dn), "changetype: modify", changes.join("\n-\n")].join("\n") };
}

export function asComment(text: string): string {
  return `# ${text.replace(/\p{Cc}/gu, " ")}`;
}

/** Each record once, in order. Steps of one stage keep the order that they have here. */
export function formatSteps(steps: readonly Step[]): string {
  const distinct = steps.filter((step, index) => steps.findIndex(({ record }) => record === step.record) === index);
  return distinct
    .sort((left, right) => STAGES.indexOf(left.stage) - STAGES.indexOf(right.stage))
    .map(({ comment, record }) => (comment ? `${asComment(comment)}\n${record}` : record))
    .join("\n\n");
}
