/** The admins' pages about OpenID Connect apps. */
import type { VNode } from "preact";
import type { Group } from "../../client/memberships.js";
import { shortName } from "../../client/people.js";
import type { App } from "../../protocol/oidc.js";
import { groupChoices, GroupBoxes, VERBATIM } from "./admin-parts.js";
import { type Frame, Layout } from "./layout.js";
import { Banner, Card, Choice, CurrentPassword, Facts, Field, Rows } from "./parts.js";

export const appPath = ({ client_id: id }: App): string => `/apps/${id}`;

const ACCESS: [string, string][] = [
  ["none", "None"],
  ["read", "Read as the user"],
  ["write", "Read and write as the user"],
];
const NO_ISSUER = {
  kind: "info",
  text: "No app can log anyone in until the portal is started with --portal-url, which is the issuer.",
} as const;

interface FormProperties {
  frame: Frame;
  dn: string;
  groups: Group[];
  /** The boxes that a refused form had ticked. */
  chosen?: string[];
  app?: App;
}

function AppForm({ frame, dn, groups, chosen, app }: FormProperties): VNode {
  const lines = (name: "redirectUris" | "logoutUris", label: string): VNode => (
    <div class="field">
      <label for={name}>{label}</label>
      <textarea
        id={name}
        name={name}
        class="code"
        rows={2}
        required={name === "redirectUris"}
        {...VERBATIM}
        value={frame.typed?.(name) ?? app?.[name].join("\n")}
      />
    </div>
  );
  // An app's group gets a box even if the list lacks it. Otherwise saving could open the app to everyone.
  const all = [
    ...groups,
    ...(app?.groups ?? [])
      .filter((each) => !groups.some((group) => group.dn === each))
      .map((each) => ({ dn: each, name: each })),
  ];
  const ticked =
    chosen ??
    groupChoices(all)
      .filter((group) => app?.groups.includes(group.dn))
      .map(({ value }) => value);
  return (
    <form method="post" action={frame.site.path(app ? appPath(app) : "/apps")}>
      <div class="columns">
        <Field label="Name" name="name" value={frame.typed?.("name") ?? app?.name} required autocomplete="off" />
        <Field
          label="Its address (optional)"
          name="url"
          value={frame.typed?.("url") ?? app?.url}
          hint="For the link on people's profiles."
          {...VERBATIM}
        />
      </div>
      {lines("redirectUris", "Redirect URIs, one on each line")}
      {lines("logoutUris", "Addresses after a logout (optional)")}
      <GroupBoxes groups={all} chosen={ticked} />
      <small>With no group ticked, everyone may use the app.</small>
      <div class="columns">
        {!app && (
          <Choice
            label="Kind"
            name="kind"
            chosen={frame.typed?.("kind")}
            options={[
              ["server", "On a server, with a secret"],
              ["public", "In a browser or on a device"],
            ]}
          />
        )}
        <Choice
          label="Access to the directory"
          name="directory"
          chosen={frame.typed?.("directory") ?? app?.directory}
          options={ACCESS}
        />
        <CurrentPassword label="Your password" name="password" dn={dn} />
      </div>
      <small>
        An app with access to the directory can also log in as its users wherever an LDAP bind is the login.
      </small>
      <button>{app ? "Save" : "Add app"}</button>
    </form>
  );
}

export function AppsPage({ apps, ...form }: FormProperties & { apps: App[] }): VNode {
  const { site } = form.frame;
  const rows = apps.map((app) => (
    <li>
      <div>
        <a href={site.path(appPath(app))}>
          <bdi>{app.name}</bdi>
        </a>
        <small>For {app.groups.map(shortName).join(", ") || "everyone"}</small>
      </div>
    </li>
  ));
  return (
    <Layout
      frame={form.frame}
      title="Apps"
      lead="These log people in through Fernbind, with OpenID Connect."
      section="/apps"
    >
      <Banner message={site.publicUrl ? undefined : NO_ISSUER} />
      <Card title="All apps">
        <Rows rows={rows} none="There are none yet." />
      </Card>
      <Card title="Add an app">
        <AppForm {...form} />
      </Card>
    </Layout>
  );
}

function Settings({ frame: { site }, app }: { frame: Frame; app: App }): VNode {
  const rows = [
    ["Issuer", site.publicUrl && site.publicUrl.origin + site.prefix],
    ["Client ID", app.client_id],
    ["Client secret", app.client_secret],
  ] as const;
  return <Facts rows={rows.map(([label, value]) => [label, value && <code class="value">{value}</code>])} />;
}

export function AppPage(form: FormProperties & { app: App }): VNode {
  const { frame, app } = form;
  return (
    <Layout frame={frame} title={app.name} section="/apps">
      <Card title="What the app needs">
        <Settings frame={frame} app={app} />
        <div class="inline">
          {!app.public && (
            <a class="button quiet" href={frame.site.path(`${appPath(app)}/rotate`)}>
              New secret
            </a>
          )}
          <a class="button danger" href={frame.site.path(`${appPath(app)}/remove`)}>
            Remove this app
          </a>
        </div>
      </Card>
      <Card title="Details">
        <AppForm {...form} />
      </Card>
    </Layout>
  );
}

export function AppSecretPage({ frame, app }: { frame: Frame; app: App }): VNode {
  return (
    <Layout frame={frame} title={`Settings for ${app.name}`} section="/apps">
      <Card
        title="Paste these into the app's OpenID Connect form"
        lead={app.client_secret && "The secret is shown only this once."}
      >
        <Settings frame={frame} app={app} />
      </Card>
    </Layout>
  );
}
