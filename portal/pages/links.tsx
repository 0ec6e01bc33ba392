/** Where admins make one-time links. */
import type { ComponentChildren, VNode } from "preact";
import type { MintedLink } from "../services/links.js";
import { type Frame, Layout } from "./layout.js";
import { Card, Choice, CurrentPassword, Field, Time } from "./parts.js";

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
}

export function LinkForm({ action, adminDn, button, lifetime, children }: FormProperties): VNode {
  return (
    <form method="post" action={action}>
      <div class="columns">
        {children}
        <Choice label="Valid for" name="lifetime" chosen={lifetime} options={LIFETIMES} />
        <CurrentPassword label="Your password" name="password" dn={adminDn} />
      </div>
      <button>{button}</button>
    </form>
  );
}

export function InvitePage({
  frame,
  adminDn,
  typed,
}: {
  frame: Frame;
  adminDn: string;
  typed: Record<string, string>;
}): VNode {
  return (
    <Layout
      frame={frame}
      title="Invite"
      lead="Whoever has the link creates one entry. You never see its password."
      section="/users"
    >
      <Card>
        <LinkForm
          action={frame.site.path("/invite")}
          adminDn={adminDn}
          button="Create invitation"
          lifetime={typed.lifetime}
        >
          <Choice label="For" name="kind" chosen={typed.kind} options={KINDS} />
          <Field
            label="Parent entry (optional)"
            name="parent"
            value={typed.parent}
            autocomplete="off"
            hint="A DN, if not the usual place."
          />
        </LinkForm>
      </Card>
    </Layout>
  );
}

export function MintedLinkPage({ frame, link }: { frame: Frame; link: MintedLink }): VNode {
  const title = { user: "Invitation", host: "Host enrolment", reset: "Password reset link" }[link.kind];
  return (
    <Layout frame={frame} title={title} lead={link.target} section="/users">
      <Card>
        <p>
          {link.command ? "Run this on the host." : "Send this link over a channel that you trust."} It works once,
          until <Time iso={link.expiresAt} />, and is shown only now.
        </p>
        <code class="secret">{link.command ?? link.url}</code>
        <a class="button quiet" href={frame.site.path("/users")}>
          Back to users
        </a>
      </Card>
    </Layout>
  );
}
