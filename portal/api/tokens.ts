/** The API for one-time links and service tokens. A link is always sent in the body, to keep it out of logs. */
import { z } from "zod";
import { OWN_OPERATIONS } from "../../protocol/own-operations.js";
import { segment } from "../http/form.js";
import { inspectLink, linkIn, mintLink, redeemLink } from "../services/links.js";
import { newLogin, restarted } from "./account.js";
import { anyone, code, loggedIn } from "./endpoint.js";

const { kind, parent, lifetime } = OWN_OPERATIONS.mintLink.request.shape;
const password = z.string().describe("The admin's own password.");
const groups = z.array(z.string()).max(50).optional().describe("The groups that the newcomer joins.");
const url = z.string().max(8192);
const minted = z.object({
  kind,
  id: z.string(),
  target: z.string(),
  expiresAt: z.iso.datetime(),
  url,
  command: z.string().optional(),
  sssdCommand: z.string().optional(),
  warning: z.string().optional(),
});

export const TOKEN_ENDPOINTS = [
  loggedIn(
    "POST /invitations",
    {
      summary: "Make a one-time link that creates a user or a host",
      body: z.strictObject({ password, code, kind: kind.exclude(["reset"]).default("user"), parent, lifetime, groups }),
      answer: minted,
      creates: true,
    },
    ({ site, request, acting, body }) =>
      mintLink(site, request, acting, {
        kind: body.kind,
        parent: body.parent,
        lifetime: body.lifetime,
        groups: body.groups,
      }),
  ),
  loggedIn(
    "POST /users/{user}/reset-link",
    {
      summary: "Make a one-time link that sets a user's password",
      body: z.strictObject({ password, code, lifetime }),
      answer: minted,
      creates: true,
    },
    ({ site, request, acting, body }) =>
      mintLink(site, request, acting, {
        kind: "reset",
        user: segment(request, "user"),
        lifetime: body.lifetime,
      }),
  ),
  anyone(
    "POST /links/inspect",
    {
      summary: "Look at a link without spending it",
      body: z.strictObject({ url }),
      answer: OWN_OPERATIONS.inspectLink.response,
    },
    ({ site, request, body }) => inspectLink(site.directoryFor(request), linkIn(body.url)),
  ),
  anyone(
    "POST /links/redeem",
    {
      summary: "Use a link: a person is logged in, and a host gets its password",
      body: OWN_OPERATIONS.redeemLink.request.omit({ kind: true, scope: true, token: true }).extend({ url }),
      answer: newLogin.extend(OWN_OPERATIONS.redeemLink.response.shape).extend({ sssdConf: z.string().optional() }),
    },
    async (context) => {
      const { url: link, ...form } = context.body;
      const { login, ...redeemed } = await redeemLink(context.site.directoryFor(context.request), linkIn(link), form);
      return { ...restarted(context, login), ...redeemed };
    },
  ),
  loggedIn(
    "POST /services/{service}/token",
    {
      summary: "Get a token, its secret and a node for a service",
      answer: OWN_OPERATIONS.serviceToken.response,
      servesMachines: true,
    },
    ({ acting, request }) => acting.session.call("serviceToken", { service: segment(request, "service") }),
  ),
];
