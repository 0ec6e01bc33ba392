/** The API for admins. A user is named by uid, mail address or DN, and a group by cn or DN. */
import { z } from "zod";
import { ACCOUNT_STATUSES } from "../../protocol/account-status.js";
import { segment } from "../http/form.js";
import { Administration, PAGE_SIZE } from "../services/users.js";
import { group, person } from "./account.js";
import { type Context, type Endpoint, loggedIn, type UserContext } from "./endpoint.js";

const user = person.extend({
  locked: z.boolean().describe("Any status but active."),
  status: z.enum(ACCOUNT_STATUSES),
});
const paging = z.object({
  page: z.coerce.number().int().min(1).max(100_000).default(1),
  limit: z.coerce.number().int().min(1).max(200).default(PAGE_SIZE),
});

const administration = ({ acting, info }: UserContext): Administration => new Administration(acting.session, info);

/** RFC 8288. */
function linkPages(
  { site, response, query }: Context<unknown, z.infer<typeof paging>>,
  path: string,
  hasMore: boolean,
): void {
  const to = (page: number): string => site.path(`/api/v1${path}`, { ...query, page });
  const links = { ...(query.page > 1 && { prev: to(query.page - 1) }), ...(hasMore && { next: to(query.page + 1) }) };
  if (Object.keys(links).length > 0) response.links(links);
}

function change(
  route: string,
  summary: string,
  act: (admin: Administration, name: string, groupName: string) => Promise<void>,
): Endpoint {
  return loggedIn(route, { summary }, (context) =>
    act(administration(context), segment(context.request, "user"), segment(context.request, "group")),
  );
}

export const ADMIN_ENDPOINTS = [
  loggedIn(
    "GET /users",
    {
      summary: "Find users",
      query: paging.extend({ q: z.string().default("") }),
      answer: z.array(user),
      isPaged: true,
    },
    async (context) => {
      const { q: text, page, limit } = context.query;
      const { users, hasMore, isCutShort } = await administration(context).findUsers(text, page, limit);
      linkPages(context, "/users", hasMore);
      if (isCutShort) context.response.set("Fernbind-Incomplete", "true");
      return users;
    },
  ),
  loggedIn(
    "GET /users/{user}",
    { summary: "Read a user", answer: user.extend({ groups: z.array(group) }) },
    (context) => administration(context).user(segment(context.request, "user")),
  ),
  loggedIn(
    "GET /groups",
    { summary: "List the first 1,000 groups", query: paging, answer: z.array(group), isPaged: true },
    async (context) => {
      const groups = await administration(context).groups();
      const end = context.query.page * context.query.limit;
      linkPages(context, "/groups", groups.length > end);
      return groups.slice(end - context.query.limit, end);
    },
  ),
  change("PUT /users/{user}/groups/{group}", "Add a user to a group", (admin, name, to) =>
    admin.setMembership(name, to, true),
  ),
  change("DELETE /users/{user}/groups/{group}", "Take a user out of a group", (admin, name, from) =>
    admin.setMembership(name, from, false),
  ),
  change("PUT /users/{user}/lock", "Lock a user", (admin, name) => admin.setLocked(name, true)),
  change("DELETE /users/{user}/lock", "Unlock a user", (admin, name) => admin.setLocked(name, false)),
  change("DELETE /users/{user}/tokens", "Sign a user out everywhere", (admin, name) => admin.signOut(name)),
];
