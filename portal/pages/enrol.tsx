import type { VNode } from "preact";
import { shortName } from "../../client/people.js";
import type { LinkKind } from "../../protocol/shapes.js";
import type { EnrolmentForm } from "../services/links.js";
import type { LoginHelp } from "../services/login.js";
import { type Frame, Layout } from "./layout.js";
import { Card, Field, NewPassword, Time, UsernameField } from "./parts.js";

interface Properties {
  frame: Frame;
  kind: LinkKind;
  link: { target: string; expiresAt: string };
  typed: EnrolmentForm;
  help: LoginHelp | undefined;
}

const WORDS = {
  user: { title: "Create your account", button: "Create account" },
  host: { title: "Enrol a host", button: "Enrol host" },
  reset: { title: "Choose a new password", button: "Set password" },
};

/** The form has no action, so it is sent to the link itself without the page repeating it. */
export function EnrolPage({ frame, kind, link, typed, help }: Properties): VNode {
  const username = typed.username ?? "";
  return (
    <Layout frame={frame} title={WORDS[kind].title}>
      <Card>
        <form method="post">
          {kind === "reset" && (
            <Field label="Account" name="username" value={shortName(link.target)} autocomplete="username" readonly />
          )}
          {kind === "host" && <Field label="Host name" name="username" value={username} autocomplete="off" required />}
          {kind === "user" && (
            <>
              <UsernameField value={username} hint="Letters a to z, digits, dots and hyphens." autofocus />
              <Field label="Full name" name="name" value={typed.name} autocomplete="name" dir="auto" required />
              <Field label="Email (optional)" name="mail" type="email" value={typed.mail} autocomplete="email" />
            </>
          )}
          {kind !== "host" && <NewPassword name="password" help={help} />}
          <button>{WORDS[kind].button}</button>
          {(kind === "user" ? help?.providers : [])?.map(({ name, label }) => (
            <button class="quiet" name="provider" value={name} formnovalidate>
              Use {label} instead of a password
            </button>
          ))}
          <small>
            This link works once, until <Time iso={link.expiresAt} />.
          </small>
        </form>
      </Card>
    </Layout>
  );
}

export function EnrolledHostPage({
  frame,
  dn,
  password,
  sssdConf,
}: {
  frame: Frame;
  dn: string;
  password: string;
  sssdConf?: string;
}): VNode {
  return (
    <Layout frame={frame} title="The host is enrolled" lead={dn}>
      <Card title="Its password" lead="Copy it now. It is shown only this once.">
        <code class="secret">{password}</code>
      </Card>
      {sssdConf && (
        <Card title="Its sssd.conf">
          <code class="secret">{sssdConf}</code>
        </Card>
      )}
    </Layout>
  );
}
