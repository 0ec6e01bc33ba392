import type { VNode } from "preact";
import type { AppPassword } from "../services/app-passwords.js";
import { type Frame, Layout } from "./layout.js";
import { Card, Choice, CurrentPassword, Field, RemovableRow, Rows, Time } from "./parts.js";

interface Properties {
  frame: Frame;
  dn: string;
  list: AppPassword[];
  typed?: { name: string; scope: string; days: string };
  created?: { name: string; password: string };
}

const SCOPES: [string, string][] = [
  ["read", "Read only"],
  ["write", "Read and write"],
];
const LIFETIMES: [string, string][] = [
  ["90", "In 90 days"],
  ["7", "In 7 days"],
  ["365", "In a year"],
  ["never", "Never"],
];

export function AppPasswordsPage({ frame, dn, list, typed, created }: Properties): VNode {
  const revocation = { path: frame.site.path("/app-passwords/revoke"), verb: "Revoke", name: "id" };
  const rows = list.map(({ id, name, scope, createdAt, expiresAt, lastUsedAt }) => (
    <RemovableRow title={name} action={{ ...revocation, value: id }}>
      <small>
        {new Map(SCOPES).get(scope)} ·{" "}
        {lastUsedAt ? (
          <>
            last used <Time iso={lastUsedAt} />
          </>
        ) : (
          "never used"
        )}
      </small>
      <small>
        Created <Time iso={createdAt} /> ·{" "}
        {expiresAt ? (
          <>
            expires <Time iso={expiresAt} />
          </>
        ) : (
          "never expires"
        )}
      </small>
    </RemovableRow>
  ));
  const lead = "Give one to a script or a mail client instead of your password.";
  return (
    <Layout frame={frame} title="App passwords" lead={lead} section="/app-passwords">
      {created && (
        <Card title={`New app password: ${created.name}`} lead="Copy it now. It is shown only this once.">
          <code class="secret">{created.password}</code>
        </Card>
      )}
      <Card title="Your app passwords">
        <Rows rows={rows} none="You have none." />
      </Card>
      <Card title="Create one">
        <form method="post" action={frame.site.path("/app-passwords")}>
          <div class="columns">
            <Field label="What it is for" name="name" value={typed?.name} maxlength={64} autocomplete="off" required />
            <Choice label="Access" name="scope" chosen={typed?.scope} options={SCOPES} />
            <Choice label="Expires" name="days" chosen={typed?.days} options={LIFETIMES} />
            <CurrentPassword label="Your password" name="password" dn={dn} />
          </div>
          <button>Create app password</button>
        </form>
      </Card>
    </Layout>
  );
}
