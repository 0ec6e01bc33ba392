import type { VNode } from "preact";
import type { UserPage } from "../../client/admin/search.js";
import { STATUS_LABELS } from "../../client/admin/status.js";
import { userPath } from "./admin-parts.js";
import { type Frame, Layout, Offer } from "./layout.js";
import { Banner, Card, Field, Rows } from "./parts.js";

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
  const rows = found.items.map(({ dn, uid, name, mail, locked, status, admin }) => (
    <li>
      <div>
        <a href={site.path(userPath(dn))}>
          <bdi>{name}</bdi>
        </a>
        <small>{[uid, mail].filter(Boolean).join(" · ")}</small>
      </div>
      <span class="tags">
        {admin && <span class="tag">Admin</span>}
        {locked && <span class="tag error">{STATUS_LABELS[status]}</span>}
      </span>
    </li>
  ));
  const pageLink = (label: string, to: number): VNode => (
    <a class="button quiet" href={site.path("/users", { q: query, page: to })}>
      {label}
    </a>
  );
  return (
    <Layout frame={frame} title="People" section="/users">
      <div class="inline">
        <Offer frame={frame} task="useLinks" quiet>
          <a class="button" href={site.path("/invite")}>
            Invite a person or a host
          </a>
        </Offer>
        <Offer frame={frame} task="addPerson" quiet>
          <a class="button quiet" href={site.path("/new-user")}>
            Add a person
          </a>
        </Offer>
      </div>
      {!query && page === 1 && found.items.length === 1 && (
        <Card title="Set up your team">
          <p>
            Make <a href={site.path("/groups")}>a group</a> or two, and invite people into them. Then give each app a{" "}
            <a href={site.path("/accounts")}>service account</a>, and invite your Linux hosts.
          </p>
        </Card>
      )}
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
    </Layout>
  );
}
