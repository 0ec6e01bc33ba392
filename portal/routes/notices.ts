import type { Request } from "express";
import { parameter } from "../http/form.js";
import type { Message } from "../pages/parts.js";

/** What a page says after a redirect. The URL carries only a name from this table, so nobody can plant text. */
const NOTICES = {
  expired: { kind: "info", text: "Your login has expired or was ended. Please log in again." },
  "logged-out": { kind: "done", text: "You are logged out." },
} satisfies Record<string, Message>;

export type Notice = keyof typeof NOTICES;

export function noticeOf(request: Request): Message | undefined {
  const name = parameter(request, "notice");
  return Object.hasOwn(NOTICES, name) ? NOTICES[name as Notice] : undefined;
}
