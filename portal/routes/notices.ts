import type { Request } from "express";
import { parameter } from "../http/form.js";
import { LOGIN_ENDED } from "../http/problem.js";
import type { Message } from "../pages/parts.js";
import type { Site } from "../site.js";

/** What a page says after a redirect. The URL carries only a name from this table, so nobody can plant text. */
const NOTICES = {
  expired: LOGIN_ENDED,
  "logged-out": "You are logged out.",
  "logged-out-everywhere": "You are signed out everywhere, and your app passwords have ended.",
  welcome: "Welcome! Your account is ready.",
  "welcome-without-groups":
    "Welcome! Your account is ready, but it is not in all of its groups. Please tell whoever invited you.",
  "person-added": "The person is added. Create a reset link below, with which they choose a password.",
  "person-saved": "The details are saved.",
  renamed: "The new name is saved.",
  deleted: "It is deleted.",
  "group-added": "The group is added.",
  "members-changed": "The members are changed.",
  saved: "Your profile is saved.",
  "password-changed": "Your password is changed. Your other browsers are signed out.",
  "password-set": "Your new password is set. Please log in with it.",
  "key-added": "The key is added.",
  "key-removed": "The key is removed.",
  "app-password-revoked": "The app password is revoked.",
  linked: "The account is linked. You can log in with it from now on.",
  unlinked: "The account is unlinked, and the logins made with it have ended.",
  "login-ended": "That login is ended.",
  "factor-removed": "The second factor is removed.",
  "groups-changed": "The groups are changed.",
  locked: "The account is locked, and its logins have ended.",
  unlocked: "The account is unlocked.",
  "signed-out": "The user is signed out everywhere.",
};

export type Notice = keyof typeof NOTICES;

export function noticed(site: Site, path: string, notice: Notice): string {
  return site.path(path, { notice });
}

export function noticeOf(request: Request): Message | undefined {
  const name = parameter(request, "notice");
  if (!Object.hasOwn(NOTICES, name)) return undefined;
  return { kind: name === "expired" ? "info" : "done", text: NOTICES[name as Notice] };
}
