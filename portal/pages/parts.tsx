/** The small pieces that pages are made of. JSX escapes all text and attributes. */
import type { ComponentChildren, InputHTMLAttributes, VNode } from "preact";

export interface Message {
  readonly kind: "done" | "info" | "error";
  readonly text: string;
}

export function Banner({ message }: { message: Message | undefined }): VNode | null {
  if (message === undefined) return null;
  return (
    <p class={`banner ${message.kind}`} role={message.kind === "error" ? "alert" : "status"}>
      {message.text}
    </p>
  );
}

export function Card({ title, lead, children }: { title?: string; lead?: string; children: ComponentChildren }): VNode {
  return (
    <section class="card">
      {title && <h2>{title}</h2>}
      {lead && <p class="lead">{lead}</p>}
      {children}
    </section>
  );
}

type FieldProperties = InputHTMLAttributes & { label: string; name: string; id?: string; hint?: string };

export function Field({ label, hint, id, ...input }: FieldProperties): VNode {
  const inputId = id ?? input.name;
  return (
    <div class="field">
      <label for={inputId}>{label}</label>
      <input id={inputId} aria-describedby={hint && `${inputId}-hint`} {...input} />
      {hint && <small id={`${inputId}-hint`}>{hint}</small>}
    </div>
  );
}

export function UsernameField(properties: {
  label?: string;
  value: string;
  hint?: string;
  autofocus?: boolean;
}): VNode {
  const plain = { autocomplete: "username", autocapitalize: "none", spellcheck: false } as const;
  return <Field name="username" required {...plain} {...properties} label={properties.label ?? "Username"} />;
}

/** In UTC, as the server doesn't know the browser's zone and no script runs to ask. */
export function Time({ iso }: { iso: string }): VNode {
  const format = { dateStyle: "medium", timeStyle: "short", timeZone: "UTC" } as const;
  return <time datetime={iso}>{new Date(iso).toLocaleString("en-GB", format)} UTC</time>;
}

export function Facts({ rows }: { rows: readonly (readonly [string, ComponentChildren])[] }): VNode {
  return (
    <dl class="facts">
      {rows
        .filter(([, value]) => value)
        .map(([label, value]) => (
          <div>
            <dt>{label}</dt>
            <dd>{value}</dd>
          </div>
        ))}
    </dl>
  );
}
