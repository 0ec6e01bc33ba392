import type { Response } from "express";
import { z } from "zod";
import { PAGE_SIZE } from "../../client/admin/search.js";
import type { Found } from "../../client/admin/team.js";
import type { Context } from "./endpoint.js";

export const paging = z.object({
  page: z.coerce.number().int().min(1).max(100_000).default(1),
  limit: z.coerce.number().int().min(1).max(200).default(PAGE_SIZE),
});

type Paged = Context<unknown, z.infer<typeof paging>>;

/** Names the neighbouring pages (RFC 8288), and returns this one. */
export function sendablePage<Item>(
  { site, response, query }: Paged,
  path: string,
  found: Found<Item> & { hasMore: boolean },
): Item[] {
  const to = (page: number): string => site.path(`/api/v1${path}`, { ...query, page });
  const links = {
    ...(query.page > 1 && { prev: to(query.page - 1) }),
    ...(found.hasMore && { next: to(query.page + 1) }),
  };
  if (Object.keys(links).length > 0) response.links(links);
  if (found.isCutShort) markIncomplete(response);
  return found.items;
}

/** Cuts the requested page out of a whole list, and names its neighbours. */
export function pageOf<Item>(context: Paged, path: string, { items, isCutShort }: Found<Item>): Item[] {
  const end = context.query.page * context.query.limit;
  return sendablePage(context, path, {
    items: items.slice(end - context.query.limit, end),
    isCutShort,
    hasMore: items.length > end,
  });
}

function markIncomplete(response: Response): void {
  response.set("Fernbind-Incomplete", "true");
}
