import type { VNode } from "preact";
import { STATUS_LABELS } from "../../client/admin/status.js";
import type { UserPage } from "../services/users.js";
import { type Frame, Layout } from "./layout.js";
import { Banner, Card, Field, Rows } from "./parts.js";
import { userPath } from "./user.js";

export function UsersPage({
  frame,
  query,
  page,
  found,
}: {
  frame: Frame;
  query: string;
  page: number;
  found: UserPage;
}): VNode {
  const { site } = frame;
  const rows = found.users.map(({ dn, uid, name, mail, locked, status }) => (
    <li>
      <div>
        <a href={site.path(userPath(dn))}>
          <bdi>{name}</bdi>
        </a>
        <small>{[uid, mail].filter(Boolean).join(" · ")}</small>
      </div>
      {locked && <span class="tag error">{STATUS_LABELS[status]}</span>}
    </li>
  ));
  const pageLink = (label: string, to: number): VNode => (
    <a class="button quiet" href={site.path("/users", { q: query, page: to })}>
      {label}
    </a>
  );
  return (
    <Layout frame={frame} title="Users" section="/users">
      <Card>
        <form class="inline" role="search" action={site.path("/users")}>
          <Field label="Name, username or email" name="q" type="search" value={query} />
          <button>Find</button>
        </form>
        {found.isCutShort && (
          <Banner
            message={{ kind: "info", text: "The directory shows only some of the matches. Narrow the search." }}
          />
        )}
        <Rows rows={rows} none="No user matches." />
        {(page > 1 || found.hasMore) && (
          <nav class="inline pages" aria-label="Pages">
            {page > 1 && pageLink("Previous", page - 1)}
            <small>Page {page}</small>
            {found.hasMore && pageLink("Next", page + 1)}
          </nav>
        )}
      </Card>
      <a class="button quiet" href={site.path("/invite")}>
        Invite a person or a host
      </a>
    </Layout>
  );
}
