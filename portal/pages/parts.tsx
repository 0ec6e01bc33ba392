/** The small pieces that pages are made of. JSX escapes all text and attributes. */
import { type ComponentChildren, createContext, type InputHTMLAttributes, type VNode } from "preact";
import { shortName } from "../../client/people.js";
import type { LoginHelp } from "../services/login.js";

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

export function Tags({ names }: { names: readonly string[] }): VNode {
  return (
    <ul class="tags">
      {names.map((name) => (
        <li class="tag" dir="auto">
          {name}
        </li>
      ))}
    </ul>
  );
}

/** Whether the user who is logged in has a second factor. */
export const HasFactor = createContext(false);

/** Where a recovery code may be typed too, a phone must show letters. */
export function CodeField(properties: { id?: string; digitsOnly?: boolean; autofocus?: boolean }): VNode {
  const { digitsOnly, ...input } = properties;
  const hint = digitsOnly
    ? "The six digits in your authenticator app."
    : "From your authenticator app, or a recovery code.";
  const typing = { autocomplete: "one-time-code", autocapitalize: "none", spellcheck: false, maxlength: 40 } as const;
  return (
    <Field
      label="Code"
      name="code"
      hint={hint}
      inputmode={digitsOnly ? "numeric" : undefined}
      required
      {...typing}
      {...input}
    />
  );
}

/** The hidden name tells a password manager whose password is asked for. */
export function CurrentPassword(properties: { label: string; name: string; dn: string; hint?: string }): VNode {
  const { dn, ...field } = properties;
  return (
    <>
      <input hidden autocomplete="username" value={shortName(dn)} />
      <Field type="password" autocomplete="current-password" required {...field} />
      <HasFactor.Consumer>{(hasFactor) => hasFactor && <CodeField id={`${field.name}-code`} />}</HasFactor.Consumer>
    </>
  );
}

function passwordRules({ minimumPasswordLength, refusesCommonPasswords, hasOwnRules }: LoginHelp): string {
  const common = refusesCommonPasswords ? ", and not one of the commonest passwords" : "";
  return `At least ${minimumPasswordLength} characters${common}.${hasOwnRules ? " Your organisation may have more rules." : ""}`;
}

export function NewPassword({ name, help }: { name: string; help: LoginHelp | undefined }): VNode {
  const hint = help && passwordRules(help);
  return (
    <>
      <Field label="New password" name={name} type="password" autocomplete="new-password" hint={hint} required />
      <Field label="New password again" name="confirmation" type="password" autocomplete="new-password" required />
    </>
  );
}

export function Choice(properties: {
  label: string;
  name: string;
  chosen?: string;
  options: [string, string][];
}): VNode {
  const { label, name, chosen, options } = properties;
  return (
    <div class="field">
      <label for={name}>{label}</label>
      <select id={name} name={name}>
        {options.map(([value, text]) => (
          <option value={value} selected={value === chosen}>
            {text}
          </option>
        ))}
      </select>
    </div>
  );
}

interface RowProperties {
  /** Leaves the button out. */
  isFixed?: boolean;
  title: string;
  /** Where the title leads. */
  href?: string;
  children?: ComponentChildren;
  /** The row's one button, and the field that it sends. */
  action: { path: string; verb: string; name: string; value: string };
}

export function RemovableRow({ title, href, children, action, isFixed }: RowProperties): VNode {
  return (
    <li>
      <div>
        <strong>
          {href ? (
            <a href={href}>
              <bdi>{title}</bdi>
            </a>
          ) : (
            <bdi>{title}</bdi>
          )}
        </strong>
        {children}
      </div>
      {!isFixed && (
        <form method="post" action={action.path}>
          <button class="danger" name={action.name} value={action.value} aria-label={`${action.verb} ${title}`}>
            {action.verb}
          </button>
        </form>
      )}
    </li>
  );
}

export function Rows({ rows, none }: { rows: VNode[]; none: string }): VNode {
  return rows.length > 0 ? <ul class="rows">{rows}</ul> : <p class="lead">{none}</p>;
}
