import type { VNode } from "preact";
import type { GroupDetails } from "../../client/admin/groups.js";
import type { Found } from "../../client/admin/team.js";
import type { Group } from "../../client/memberships.js";
import { CutShort, groupChoices, groupPath, OneFieldForm, userPath, VERBATIM } from "./admin-parts.js";
import { type Frame, Layout, Offer } from "./layout.js";
import { Card, Facts, Field, RemovableRow, Rows, Tags } from "./parts.js";

const MAX_ROWS = 200;
const KIND_LABELS = { user: undefined, group: "Group", account: "Service account or host" };

export function GroupsPage({ frame, found }: { frame: Frame; found: Found<Group> }): VNode {
  const rows = groupChoices(found.items).map(({ dn, value }) => (
    <li>
      <div>
        <a href={frame.site.path(groupPath(dn))}>
          <bdi>{value}</bdi>
        </a>
      </div>
    </li>
  ));
  return (
    <Layout frame={frame} title="Groups" lead="Apps and hosts decide by groups who may do what." section="/groups">
      <Card title="Add a group">
        <Offer frame={frame} task="addGroup">
          <form class="inline" method="post" action={frame.site.path("/groups")}>
            <Field label="Name" name="name" value={frame.typed?.("name")} required {...VERBATIM} />
            <Field
              label="What it is for (optional)"
              name="description"
              value={frame.typed?.("description")}
              autocomplete="off"
            />
            <button>Add group</button>
          </form>
        </Offer>
      </Card>
      <Card title="All groups">
        <CutShort isCutShort={found.isCutShort} />
        <Rows rows={rows} none="There are none yet." />
      </Card>
    </Layout>
  );
}

interface Properties {
  frame: Frame;
  group: GroupDetails;
  suggestions: { value: string; label: string }[];
}

export function GroupPage({ frame, group, suggestions }: Properties): VNode {
  const { site } = frame;
  const path = (name: string): string => `${groupPath(group.dn)}/${name}`;
  const rows = group.members.slice(0, MAX_ROWS).map(({ kind, name, dn }) => (
    <RemovableRow
      title={name}
      href={site.path({ user: userPath(dn ?? name), group: groupPath(dn ?? name), account: "/accounts" }[kind])}
      isFixed={frame.refused?.includes("changeGroup")}
      action={{ path: site.path(path("remove-member")), verb: "Remove", name: "leaver", value: dn ?? `user:${name}` }}
    >
      {KIND_LABELS[kind] && <small>{KIND_LABELS[kind]}</small>}
    </RemovableRow>
  ));
  const lead = group.admin ? "The people in this group are the admins." : group.description;
  return (
    <Layout frame={frame} title={group.name} lead={lead} section="/groups">
      <Card title="Members">
        <Rows rows={rows} none="This group is empty." />
        {group.members.length > MAX_ROWS && (
          <small>There are {group.members.length - MAX_ROWS} more. Each person's own page can take them out.</small>
        )}
        <Offer frame={frame} task="changeGroup">
          <OneFieldForm
            frame={frame}
            path={path("add-member")}
            label="Add a member"
            name="member"
            button="Add"
            suggestions={suggestions}
          />
        </Offer>
      </Card>
      <Card title="This group">
        <Facts
          rows={[
            ["Name", group.name],
            ["Unix number", group.gidNumber],
            ["Member of", group.memberOf.length > 0 && <Tags names={group.memberOf.map(({ name }) => name)} />],
          ]}
        />
        {!group.admin && (
          <>
            <Offer frame={frame} task="addGroup" quiet>
              <OneFieldForm frame={frame} path={path("rename")} label="New name" name="name" button="Rename" />
              <small>Rules in apps and proxies that name this group do not follow a rename.</small>
              <a class="button danger" href={site.path(path("delete"))}>
                Delete this group
              </a>
            </Offer>
          </>
        )}
      </Card>
    </Layout>
  );
}
