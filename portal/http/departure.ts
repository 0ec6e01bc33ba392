/** Sending a browser to an outside provider. The front's sealed ticket waits in a cookie that ties the trip to it. */
import { parse, serialize } from "cookie";
import type { Request, Response } from "express";
import type { Site } from "../site.js";
import { isHttps } from "./cookie.js";
import { ownOrigin } from "./security.js";

const LIFETIME = 600;

const nameFor = (site: Site, request: Request): string => `${isHttps(site, request) ? "__Host-" : ""}fernbind-outside`;

export function callbackUrl(site: Site, request: Request, provider: string): string {
  return ownOrigin(site, request) + site.path(`/login/${encodeURIComponent(provider)}/callback`);
}

/** Without a ticket, removes the cookie. */
export function setTicket(site: Site, response: Response, ticket = ""): void {
  const options = {
    path: "/",
    httpOnly: true,
    sameSite: "lax",
    secure: isHttps(site, response.req),
    maxAge: ticket ? LIFETIME : 0,
  } as const;
  response.append("Set-Cookie", serialize(nameFor(site, response.req), ticket, options));
}

export function readTicket(site: Site, request: Request): string {
  return parse(request.headers.cookie ?? "")[nameFor(site, request)]?.slice(0, 8192) ?? "";
}

/** At a logout, so that the next person at this browser cannot finish a link. */
export function dropTicket(site: Site, response: Response): void {
  if (readTicket(site, response.req) !== "") setTicket(site, response);
}
