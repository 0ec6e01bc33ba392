import type { VNode } from "preact";
import { STATUS_LABELS } from "../../client/admin/status.js";
import type { Group } from "../services/groups.js";
import type { UserDetails } from "../services/users.js";
import { type Frame, Layout } from "./layout.js";
import { LinkForm } from "./links.js";
import { Card, Facts, Field, RemovableRow, Rows } from "./parts.js";

export function userPath(name: string): string {
  return `/users/${encodeURIComponent(name)}`;
}

interface Properties {
  frame: Frame;
  user: UserDetails;
  allGroups: Group[];
  adminDn: string;
}

export function UserPage({ frame, user, allGroups, adminDn }: Properties): VNode {
  const action = (name: string): string => frame.site.path(`${userPath(user.dn)}/${name}`);
  const others = allGroups.filter((group) => !user.groups.some(({ dn }) => dn === group.dn));
  const hasNamesake = ({ name }: Group): boolean => allGroups.filter((group) => group.name === name).length > 1;
  const rows = user.groups.map(({ dn, name }) => (
    <RemovableRow title={name} action={{ path: action("leave"), verb: "Remove", name: "group", value: dn }}>
      <small>{dn}</small>
    </RemovableRow>
  ));
  const status = <span class={user.locked ? "tag error" : "tag"}>{STATUS_LABELS[user.status]}</span>;
  return (
    <Layout frame={frame} title={user.name} lead={user.dn} section="/users">
      <Card title="Account">
        <Facts
          rows={[
            ["Username", user.uid],
            ["Email", user.mail],
            ["Status", status],
          ]}
        />
        <div class="inline">
          <form method="post" action={action("sign-out")}>
            <button class="quiet">Sign out everywhere</button>
          </form>
          <form method="post" action={action(user.locked ? "unlock" : "lock")}>
            <button class={user.locked ? "quiet" : "danger"}>{user.locked ? "Unlock account" : "Lock account"}</button>
          </form>
        </div>
      </Card>
      <Card title="Groups">
        <Rows rows={rows} none="This user is in no group." />
        <form class="inline" method="post" action={action("join")}>
          <Field label="Add to a group" name="group" list="groups" autocomplete="off" required />
          <datalist id="groups">
            {others.map((group) => (
              <option value={hasNamesake(group) ? group.dn : group.name} />
            ))}
          </datalist>
          <button>Add</button>
        </form>
      </Card>
      <Card title="Reset the password" lead="The user chooses a new one through a one-time link.">
        <LinkForm action={action("reset-link")} adminDn={adminDn} button="Create reset link" />
      </Card>
    </Layout>
  );
}
