import type { VNode } from "preact";
import type { OwnResponse } from "../../protocol/own-operations.js";
import type { Profile } from "../services/profile.js";
import { type Frame, Layout } from "./layout.js";
import { IdentitiesCard } from "./outside.js";
import { Card, Facts, Tags, Time } from "./parts.js";

const KNOWN: Record<string, { label: string; autocomplete?: string; inputmode?: string }> = {
  uid: { label: "Username" },
  cn: { label: "Full name", autocomplete: "name" },
  displayName: { label: "Display name", autocomplete: "nickname" },
  givenName: { label: "Given name", autocomplete: "given-name" },
  sn: { label: "Family name", autocomplete: "family-name" },
  mail: { label: "Email", autocomplete: "email", inputmode: "email" },
  telephoneNumber: { label: "Phone", autocomplete: "work tel", inputmode: "tel" },
  mobile: { label: "Mobile phone", autocomplete: "mobile tel", inputmode: "tel" },
  description: { label: "About" },
  preferredLanguage: { label: "Language", autocomplete: "language" },
  title: { label: "Job title", autocomplete: "organization-title" },
  ou: { label: "Unit" },
  l: { label: "Location" },
  roomNumber: { label: "Room" },
  facsimileTelephoneNumber: { label: "Fax" },
  manager: { label: "Manager" },
  uidNumber: { label: "Unix number" },
  gidNumber: { label: "Unix group number" },
  homeDirectory: { label: "Home folder" },
  loginShell: { label: "Shell" },
};

const known = (name: string): (typeof KNOWN)[string] => (Object.hasOwn(KNOWN, name) && KNOWN[name]) || { label: name };

/** One box for each value. An input would drop line breaks, so a value that has some gets a text area. */
function AttributeField({ name, values }: { name: string; values: readonly string[] }): VNode {
  const { label, ...hints } = known(name);
  return (
    <div class="field">
      <label for={name}>{label}</label>
      {(values.length > 0 ? values : [""]).map((value, index) => {
        const naming = index === 0 ? { id: name } : { "aria-label": `${label} ${index + 1}` };
        if (/[\r\n]/.test(value)) return <textarea name={name} dir="auto" value={value} {...naming} />;
        return <input name={name} dir="auto" value={value} {...naming} {...hints} />;
      })}
    </div>
  );
}

interface Properties {
  frame: Frame;
  profile: Profile;
  /** What a refused form held. */
  typed: Record<string, string[]>;
  loginEnds: string | undefined;
  identities: OwnResponse<"listIdentities">;
  apps: { name: string; url: string }[];
}

export function ProfilePage({ frame, profile, typed, loginEnds, apps, identities }: Properties): VNode {
  const held = new Map(Object.entries(profile.attributes).map(([name, values]) => [name.toLowerCase(), values]));
  const fixed = Object.entries(profile.attributes).filter(([name]) => !profile.editable.includes(name));
  return (
    <Layout frame={frame} title={profile.name} section="/">
      {profile.admin && (
        <p class="banner info">
          You are an admin: <a href={frame.site.path("/users")}>manage people, groups, services and hosts</a>.
        </p>
      )}
      {apps.length > 0 && (
        <Card title="Your apps">
          <div class="inline">
            {apps.map(({ name, url }) =>
              url ? (
                <a class="button quiet" href={url}>
                  <bdi>{name}</bdi>
                </a>
              ) : (
                <bdi>{name}</bdi>
              ),
            )}
          </div>
        </Card>
      )}
      <Card title="Account">
        <Facts
          rows={[
            ...fixed.map(([name, values]) => [known(name).label, <bdi>{values.join(", ")}</bdi>] as const),
            ["Groups", profile.groups.length > 0 ? <Tags names={profile.groups.map(({ name }) => name)} /> : "None"],
          ]}
        />
      </Card>
      {profile.editable.length > 0 && (
        <Card title="Your details">
          <form method="post" action={frame.site.path("/")}>
            <div class="columns">
              {profile.editable.map((name) => (
                <AttributeField name={name} values={typed[name] ?? held.get(name.toLowerCase()) ?? []} />
              ))}
            </div>
            <button>Save</button>
          </form>
        </Card>
      )}
      <IdentitiesCard frame={frame} dn={profile.dn} identities={identities} />
      <Card title="This login">
        <p>
          {loginEnds && (
            <>
              It ends on <Time iso={loginEnds} />.{" "}
            </>
          )}
          Signing out everywhere ends it now, along with your other logins and your app passwords.
        </p>
        <form method="post" action={frame.site.path("/logout-everywhere")}>
          <button class="danger">Sign out everywhere</button>
        </form>
      </Card>
    </Layout>
  );
}
