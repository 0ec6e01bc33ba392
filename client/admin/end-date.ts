/** The day on which a person's access ends, in the attributes that each directory and its hosts act on. */
import { DAY } from "../../protocol/account-status.js";
import { formatGeneralizedTime, parseGeneralizedTime } from "../../protocol/generalized-time.js";
import { ResultCode } from "../../protocol/result.js";
import type { Entry } from "../entry.js";
import type { Change, SessionInfo } from "../session.js";
import { refusal } from "./team.js";

const dateOf = (time: number): string => new Date(time).toISOString().slice(0, "YYYY-MM-DD".length);

export function endDateOf(entry: Entry, { shadowExpiry }: SessionInfo): string | undefined {
  const day = shadowExpiry ? Number(entry.get("shadowExpire")) : 0;
  const time = Math.min(parseGeneralizedTime(entry.get("pwdEndTime")) ?? Infinity, day > 0 ? day * DAY : Infinity);
  return time < Date.UTC(10_000) ? dateOf(time) : undefined;
}

/** An empty date removes it. */
export function endDateChanges(entry: Entry, date: string, { directory, shadowExpiry }: SessionInfo): Change[] {
  const replace = (name: string, values?: string): Change => ({ operation: "replace", name, values });
  if (date === "") return ["pwdEndTime", "shadowExpire"].filter((name) => entry.get(name)).map((name) => replace(name));
  const time = /^\d{4}-\d\d-\d\d$/.test(date) ? Date.parse(date) : NaN;
  if (!(time >= DAY) || dateOf(time) !== date)
    throw refusal("an end date is written as year, month and day, such as 2027-03-31");
  if (directory === "389-DS" && !shadowExpiry) {
    throw refusal("on 389-DS, an end date needs fernbind-shadow-expiry to be on", ResultCode.unwillingToPerform);
  }
  const changes = directory === "389-DS" ? [] : [replace("pwdEndTime", formatGeneralizedTime(time))];
  // shadowExpire is the only end date on 389-DS, and the only one that Unix hosts can see on OpenLDAP.
  const needsShadow = directory === "389-DS" || (directory === "OpenLDAP" && entry.hasClass("posixAccount"));
  if (needsShadow && !entry.hasClass("shadowAccount"))
    changes.push({ operation: "add", name: "objectClass", values: "shadowAccount" });
  if (needsShadow || entry.get("shadowExpire")) changes.push(replace("shadowExpire", String(time / DAY)));
  return changes;
}
