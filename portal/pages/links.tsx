/** Where admins make one-time links. */
import type { ComponentChildren, VNode } from "preact";
import type { Group } from "../../client/memberships.js";
import { shortName } from "../../client/people.js";
import type { MintedLink } from "../services/links.js";
import { GroupBoxes } from "./admin-parts.js";
import { type Frame, Layout } from "./layout.js";
import { Banner, Card, Choice, CurrentPassword, Field, Time } from "./parts.js";

const LIFETIMES: [string, string][] = [
  ["7200", "2 hours"],
  ["86400", "1 day"],
  ["604800", "7 days"],
];
const KINDS: [string, string][] = [
  ["user", "A person"],
  ["host", "A host"],
];

interface FormProperties {
  action: string;
  adminDn: string;
  button: string;
  lifetime?: string;
  children?: ComponentChildren;
  /** What goes below the columns. */
  more?: ComponentChildren;
}

export function LinkForm({ action, adminDn, button, lifetime, children, more }: FormProperties): VNode {
  return (
    <form method="post" action={action}>
      <div class="columns">
        {children}
        <Choice label="Valid for" name="lifetime" chosen={lifetime} options={LIFETIMES} />
        <CurrentPassword label="Your password" name="password" dn={adminDn} />
      </div>
      {more}
      <button>{button}</button>
    </form>
  );
}

interface InviteProperties {
  frame: Frame;
  adminDn: string;
  kind: string;
  groups: Group[];
  chosen: string[];
}

export function InvitePage({ frame, adminDn, kind, groups, chosen }: InviteProperties): VNode {
  const parent = frame.typed?.("parent");
  const more = (
    <>
      <GroupBoxes groups={groups} chosen={chosen} />
      <details open={Boolean(parent)}>
        <summary>Advanced</summary>
        <Field
          label="Another place in the directory"
          name="parent"
          value={parent}
          autocomplete="off"
          hint="Such as ou=guests,dc=example,dc=com."
        />
      </details>
    </>
  );
  return (
    <Layout
      frame={frame}
      title="Invite"
      lead="Whoever has the link creates one account. You never see its password."
      section="/users"
    >
      <Card>
        <LinkForm
          action={frame.site.path("/invite")}
          adminDn={adminDn}
          button="Create invitation"
          lifetime={frame.typed?.("lifetime")}
          more={more}
        >
          <Choice label="For" name="kind" chosen={kind} options={KINDS} />
        </LinkForm>
      </Card>
    </Layout>
  );
}

export function MintedLinkPage({ frame, link }: { frame: Frame; link: MintedLink }): VNode {
  const title = { user: "Invitation", host: "Host enrolment", reset: "Password reset link" }[link.kind];
  return (
    <Layout
      frame={frame}
      title={title}
      lead={link.kind === "reset" ? `For ${shortName(link.target)}` : undefined}
      section="/users"
    >
      <Banner message={link.warning ? { kind: "info", text: link.warning } : undefined} />
      <Card>
        <p>
          {link.command
            ? "Run this as root on the host, which needs SSSD, and then restart SSSD."
            : "Send this link over a channel that you trust."}{" "}
          It works once, until <Time iso={link.expiresAt} />, and is shown only now.
        </p>
        <code class="secret">{link.sssdCommand ?? link.url}</code>
        {link.command && (
          <details>
            <summary>Only print the host's password instead</summary>
            <code class="value">{link.command}</code>
          </details>
        )}
        <a class="button quiet" href={frame.site.path("/users")}>
          Back to people
        </a>
      </Card>
    </Layout>
  );
}
