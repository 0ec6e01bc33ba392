import type { VNode } from "preact";
import type { UserDetails } from "../../client/admin/people.js";
import { STATUS_LABELS } from "../../client/admin/status.js";
import type { Group } from "../../client/memberships.js";
import { GroupBoxes, groupChoices, groupPath, OneFieldForm, userPath, VERBATIM } from "./admin-parts.js";
import { type Frame, Layout, Offer } from "./layout.js";
import { LinkForm } from "./links.js";
import { Card, Facts, Field, RemovableRow, Rows, Tags } from "./parts.js";

interface Properties {
  frame: Frame;
  user: UserDetails;
  allGroups: Group[];
  adminDn: string;
}

const END_DATE_HINT = "Access ends when this day begins, in UTC.";

export function UserPage({ frame, user, allGroups, adminDn }: Properties): VNode {
  const path = (name: string): string => `${userPath(user.dn)}/${name}`;
  const action = (name: string): string => frame.site.path(path(name));
  const direct = user.groups.filter(({ inherited }) => !inherited);
  const inherited = user.groups.filter((group) => group.inherited).map(({ name }) => name);
  const others = groupChoices(allGroups).filter((group) => !direct.some(({ dn }) => dn === group.dn));
  const rows = direct.map(({ dn, name }) => (
    <RemovableRow
      title={name}
      href={frame.site.path(groupPath(dn))}
      isFixed={frame.refused?.includes("changeGroup")}
      action={{ path: action("leave"), verb: "Remove", name: "group", value: dn }}
    />
  ));
  const canUnlock = user.status === "locked" || user.status === "locked-out";
  return (
    <Layout frame={frame} title={user.name} section="/users">
      <Card title="Account">
        <Facts
          rows={[
            ["Username", user.uid],
            ["Status", <span class={user.locked ? "tag error" : "tag"}>{STATUS_LABELS[user.status]}</span>],
            ["Role", user.admin && "Admin"],
            ["Unix number", user.uidNumber],
            ["Home folder", user.homeDirectory],
          ]}
        />
        <div class="inline">
          <a class="button quiet" href={action("security")}>
            Logins and second factor
          </a>
          <form method="post" action={action("sign-out")}>
            <button class="quiet">Sign out everywhere</button>
          </form>
          <Offer frame={frame} task="lock" quiet>
            <form method="post" action={action(canUnlock ? "unlock" : "lock")}>
              <button class={canUnlock ? "quiet" : "danger"}>{canUnlock ? "Unlock account" : "Lock account"}</button>
            </form>
          </Offer>
        </div>
      </Card>
      <Card title="Details">
        <Offer frame={frame} task="editPerson">
          <DetailsForm frame={frame} user={user} action={action("edit")} />
        </Offer>
      </Card>
      <Card title="Groups">
        <Rows rows={rows} none="This user is in no group." />
        {inherited.length > 0 && <Facts rows={[["Through those", <Tags names={inherited} />]]} />}
        <Offer frame={frame} task="changeGroup">
          <OneFieldForm
            frame={frame}
            path={path("join")}
            label="Add to a group"
            name="group"
            button="Add"
            suggestions={others.map(({ value }) => ({ value }))}
          />
        </Offer>
      </Card>
      <Card title="Reset the password" lead="The user chooses a new one through a one-time link.">
        <Offer frame={frame} task="useLinks">
          <LinkForm
            action={action("reset-link")}
            adminDn={adminDn}
            button="Create reset link"
            lifetime={frame.typed?.("lifetime")}
          />
        </Offer>
      </Card>
      <Card
        title="Rename or delete"
        lead="Apps that know people by their username will take a renamed person for a new one."
      >
        <Offer frame={frame} task="addPerson">
          <OneFieldForm
            frame={frame}
            path={path("rename")}
            label="Username"
            name="uid"
            value={user.uid}
            button="Rename"
          />
          <a class="button danger" href={action("delete")}>
            Delete this person
          </a>
        </Offer>
      </Card>
    </Layout>
  );
}

function DetailsForm({ frame, user, action }: { frame: Frame; user: UserDetails; action: string }): VNode {
  const holding = (name: string, value?: string): { name: string; value?: string } => ({
    name,
    value: frame.typed?.(name) ?? value,
  });
  return (
    <form method="post" action={action} autocomplete="off">
      <div class="columns">
        <Field label="Full name" {...holding("name", user.fullName)} dir="auto" required />
        <Field label="Email" {...holding("mail", user.mail)} inputmode="email" />
        <Field label="Given name" {...holding("givenName", user.givenName)} dir="auto" />
        <Field label="Family name" {...holding("familyName", user.familyName)} dir="auto" />
        <Field label="End date" {...holding("endDate", user.endDate)} type="date" hint={END_DATE_HINT} />
        {user.uidNumber && <Field label="Shell" {...holding("shell", user.shell)} {...VERBATIM} />}
      </div>
      <button>Save</button>
    </form>
  );
}

export function NewUserPage({ frame, groups, chosen }: { frame: Frame; groups: Group[]; chosen: string[] }): VNode {
  const holding = (name: string): { name: string; value?: string } => ({ name, value: frame.typed?.(name) });
  return (
    <Layout
      frame={frame}
      title="Add a person"
      lead="Afterwards you get to make a link with which they choose a password."
      section="/users"
    >
      <Card>
        <form method="post" action={frame.site.path("/new-user")} autocomplete="off">
          <div class="columns">
            <Field
              label="Username"
              {...holding("uid")}
              hint="Letters a to z, digits, dots and hyphens."
              required
              {...VERBATIM}
            />
            <Field label="Full name" {...holding("name")} dir="auto" required />
            <Field label="Email (optional)" {...holding("mail")} inputmode="email" />
            <Field label="End date (optional)" {...holding("endDate")} type="date" hint={END_DATE_HINT} />
          </div>
          <GroupBoxes groups={groups} chosen={chosen} />
          <button>Add person</button>
        </form>
      </Card>
    </Layout>
  );
}
