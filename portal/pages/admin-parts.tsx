/** The pieces that the admin pages share. */
import type { ComponentChildren, VNode } from "preact";
import type { Group } from "../../client/memberships.js";
import { type Frame, Layout } from "./layout.js";
import { Banner, Card, Field } from "./parts.js";

export const userPath = (name: string): string => `/users/${encodeURIComponent(name)}`;
export const groupPath = (name: string): string => `/groups/${encodeURIComponent(name)}`;
export const accountPath = (name: string): string => `/accounts/${encodeURIComponent(name)}`;

/** For names, which a phone should neither capitalise nor correct. */
export const VERBATIM = { autocomplete: "off", autocapitalize: "none", spellcheck: false } as const;

/** Each group's name, or its DN where the name alone would not do. */
export function groupChoices(groups: readonly Group[]): (Group & { value: string })[] {
  const counts = new Map<string, number>();
  for (const { name } of groups) counts.set(name, (counts.get(name) ?? 0) + 1);
  return groups.map((group) => ({ ...group, value: counts.get(group.name) === 1 ? group.name : group.dn }));
}

export function GroupBoxes({ groups, chosen }: { groups: readonly Group[]; chosen: readonly string[] }): VNode {
  return (
    <fieldset>
      <legend>Groups</legend>
      {groupChoices(groups).map(({ value }) => (
        <label>
          <input type="checkbox" name="group" value={value} checked={chosen.includes(value)} />
          <bdi>{value}</bdi>
        </label>
      ))}
    </fieldset>
  );
}

interface OneFieldProperties {
  frame: Frame;
  path: string;
  label: string;
  name: string;
  button: string;
  value?: string;
  suggestions?: readonly { value: string; label?: string }[];
}

export function OneFieldForm({ frame, path, label, name, button, value, suggestions }: OneFieldProperties): VNode {
  const list = suggestions && `${name}-suggestions`;
  return (
    <form class="inline" method="post" action={frame.site.path(path)}>
      <Field label={label} name={name} value={frame.typed?.(name) ?? value} list={list} required {...VERBATIM} />
      {suggestions && (
        <datalist id={list}>
          {suggestions.map((each) => (
            <option {...each} />
          ))}
        </datalist>
      )}
      <button>{button}</button>
    </form>
  );
}

export function CutShort({ isCutShort }: { isCutShort: boolean }): VNode | null {
  return isCutShort ? (
    <Banner message={{ kind: "info", text: "The directory shows only a part of this list." }} />
  ) : null;
}

interface ConfirmProperties {
  frame: Frame;
  section: string;
  question: string;
  consequence: string;
  button: string;
  /** Where Cancel leads. */
  back: string;
  children?: ComponentChildren;
}

/** The form has no action, so it is sent to this page's own address. */
export function ConfirmPage({
  frame,
  section,
  question,
  consequence,
  button,
  back,
  children,
}: ConfirmProperties): VNode {
  return (
    <Layout frame={frame} title={question} section={section}>
      <Card>
        <p>{consequence}</p>
        <form class="narrow" method="post">
          {children}
          <div class="inline">
            <button class="danger">{button}</button>
            <a class="button quiet" href={frame.site.path(back)}>
              Cancel
            </a>
          </div>
        </form>
      </Card>
    </Layout>
  );
}
