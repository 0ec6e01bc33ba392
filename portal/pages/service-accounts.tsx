import type { VNode } from "preact";
import { type Account, type AccountSettings, labelled } from "../../client/admin/accounts.js";
import type { Found } from "../../client/admin/team.js";
import type { Numbering } from "../../client/admin/unix.js";
import { shortName } from "../../client/people.js";
import { accountPath, CutShort, VERBATIM } from "./admin-parts.js";
import { type Frame, Layout, Offer } from "./layout.js";
import { Card, CurrentPassword, Facts, Field, Rows } from "./parts.js";

export function AccountsPage({
  frame,
  found,
  adminDn,
}: {
  frame: Frame;
  found: Found<Account>;
  adminDn: string;
}): VNode {
  const { site } = frame;
  const rowsOf = (wanted: Account["kind"]): VNode[] =>
    found.items
      .filter(({ kind }) => kind === wanted)
      .map(({ dn, name, description }) => (
        <li>
          <div>
            <strong>
              <bdi>{name}</bdi>
            </strong>
            {description && <small>{description}</small>}
          </div>
          <span class="inline">
            <a href={site.path(`${accountPath(dn)}/rotate`)} aria-label={`New password for ${name}`}>
              New password
            </a>
            <a href={site.path(`${accountPath(dn)}/delete`)} aria-label={`Delete ${name}`}>
              Delete
            </a>
          </span>
        </li>
      ));
  return (
    <Layout frame={frame} title="Services and hosts" section="/accounts">
      <CutShort isCutShort={found.isCutShort} />
      <Card
        title="Service accounts"
        lead="With one, an app such as Gitea or Nextcloud looks people up. It can change nothing."
      >
        <Rows rows={rowsOf("service account")} none="There are none yet." />
        <Offer frame={frame} task="addAccount">
          <form method="post" action={site.path("/accounts")}>
            <div class="columns">
              <Field label="The app's name" name="name" value={frame.typed?.("name")} required {...VERBATIM} />
              <CurrentPassword label="Your password" name="password" dn={adminDn} />
            </div>
            <button>Add service account</button>
          </form>
        </Offer>
      </Card>
      <Card title="Hosts" lead="People log in to these Linux machines with their password or SSH key.">
        <Rows rows={rowsOf("host")} none="There are none yet." />
        <div class="inline">
          <Offer frame={frame} task="useLinks" quiet>
            <a class="button quiet" href={site.path("/invite", { kind: "host" })}>
              Invite a host
            </a>
          </Offer>
          <Offer frame={frame} task="addPerson" quiet>
            <form method="post" action={site.path("/unix-numbers")}>
              <button class="quiet">Give out missing Unix numbers</button>
            </form>
          </Offer>
        </div>
      </Card>
    </Layout>
  );
}

export function AccountSettingsPage({ frame, settings }: { frame: Frame; settings: AccountSettings }): VNode {
  return (
    <Layout frame={frame} title={`Settings for ${shortName(settings.dn)}`} section="/accounts">
      <Card title="Paste these into the app's LDAP form" lead="The password is shown only this once.">
        <Facts
          rows={labelled(settings).map(([label, value]) => [label, value && <code class="value">{value}</code>])}
        />
        <small>In the user filter, %s is where the app puts the login name.</small>
      </Card>
    </Layout>
  );
}

export function NumberingPage({ frame, report }: { frame: Frame; report: Numbering }): VNode {
  return (
    <Layout frame={frame} title="Unix numbers" section="/accounts">
      <Card>
        <p>
          {report.people} people and {report.groups} groups got a number.
        </p>
        <Facts rows={report.skipped.map(({ dn, reason }) => [shortName(dn), `Got none: ${reason}.`])} />
        {report.isCutShort && (
          <form method="post" action={frame.site.path("/unix-numbers")}>
            <button>Go on with the rest</button>
          </form>
        )}
      </Card>
    </Layout>
  );
}
