/** An endpoint is declared once; its route and its part of the OpenAPI document both follow from that. */
import type { Request, Response } from "express";
import { z } from "zod";
import type { SessionInfo } from "../../client/index.js";
import { describeInvalid } from "../../protocol/own-operations.js";
import { actAs, type Acting, personOf } from "../http/acting.js";
import { readCredentials } from "../http/authorization.js";
import { Problem } from "../http/problem.js";
import type { Site } from "../site.js";

/** The second factor's code, which every body with a password takes too. */
export const code = z
  .string()
  .max(100)
  .optional()
  .describe("For a user with a second factor: a code, or a recovery code.");

export interface Declaration<Body = unknown, Query = unknown, Answer = unknown> {
  readonly summary: string;
  readonly body?: z.ZodType<Body>;
  readonly query?: z.ZodType<Query>;
  /** Without one, success is 204. */
  readonly answer?: z.ZodType<Answer>;
  /** Success is 201. */
  readonly creates?: boolean;
  /** The answer is one page of a list. */
  readonly isPaged?: boolean;
  /** Hosts and service accounts may use it too. */
  readonly servesMachines?: boolean;
}

export interface Context<Body = unknown, Query = unknown> {
  readonly site: Site;
  readonly request: Request;
  readonly response: Response;
  readonly body: Body;
  readonly query: Query;
}

export interface UserContext<Body = unknown, Query = unknown> extends Context<Body, Query> {
  readonly acting: Acting;
  readonly info: SessionInfo;
}

export interface Endpoint extends Declaration {
  readonly method: "get" | "post" | "put" | "patch" | "delete";
  /** As OpenAPI writes it, with parameters in braces. */
  readonly path: string;
  readonly needsLogin: boolean;
  handle(site: Site, request: Request, response: Response): Promise<unknown>;
}

/** `route` is a method and a path, as in "GET /me". */
export function anyone<Body, Query, Answer = void>(
  route: string,
  declaration: Declaration<Body, Query, Answer>,
  handle: (context: Context<Body, Query>) => Promise<NoInfer<Answer>>,
): Endpoint {
  return {
    ...declared(route, declaration),
    needsLogin: false,
    handle: (site, request, response) => handle(contextOf(declaration, site, request, response)),
  };
}

export function loggedIn<Body, Query, Answer = void>(
  route: string,
  declaration: Declaration<Body, Query, Answer>,
  handle: (context: UserContext<Body, Query>) => Promise<NoInfer<Answer>>,
): Endpoint {
  return {
    ...declared(route, declaration),
    needsLogin: true,
    handle: (site, request, response) =>
      actAs(site.directoryFor(request), readCredentials(site, request), async (acting) =>
        handle({
          ...contextOf(declaration, site, request, response),
          acting,
          info: await (declaration.servesMachines ? acting.session.call("session", {}) : personOf(acting)),
        }),
      ),
  };
}

export function successStatus({ answer, creates }: Declaration): number {
  if (answer === undefined) return 204;
  return creates ? 201 : 200;
}

function declared(route: string, declaration: Declaration): Omit<Endpoint, "needsLogin" | "handle"> {
  const [method = "", path = ""] = route.split(" ");
  return { ...declaration, method: method.toLowerCase() as Endpoint["method"], path };
}

function contextOf<Body, Query>(
  declaration: Declaration<Body, Query>,
  site: Site,
  request: Request,
  response: Response,
): Context<Body, Query> {
  if (declaration.body && request.is(["json", "+json"]) === false)
    throw new Problem(415, "Send the body as application/json.");
  return {
    site,
    request,
    response,
    body: parse(declaration.body, request.body),
    query: parse(declaration.query, request.query),
  };
}

function parse<Value>(schema: z.ZodType<Value> | undefined, input: unknown): Value {
  const parsed = (schema ?? z.custom<Value>()).safeParse(input);
  if (!parsed.success) throw new Problem(400, describeInvalid(parsed.error), "invalid-request");
  return parsed.data;
}
