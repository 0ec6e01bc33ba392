/** Registering OpenID Connect apps, with groups given by name. Every change needs a password bind. */
import { type App, DELETED_GROUP } from "../../protocol/oidc.js";
import type { OwnInput } from "../../protocol/own-operations.js";
import { ResultCode } from "../../protocol/result.js";
import { find, GROUP, refusal, type Team } from "./team.js";

async function dnsOf(team: Team, names: readonly string[] | undefined): Promise<string[] | undefined> {
  return (
    names &&
    Promise.all(names.map(async (name) => (name.startsWith(DELETED_GROUP) ? name : (await find(team, GROUP, name)).dn)))
  );
}

export async function addApp(team: Team, wanted: OwnInput<"addApp">): Promise<App> {
  return team.session.call("addApp", { ...wanted, groups: await dnsOf(team, wanted.groups) });
}

/** What is undefined stays as it is. */
export async function editApp(team: Team, wanted: OwnInput<"editApp">): Promise<App> {
  return team.session.call("editApp", { ...wanted, groups: await dnsOf(team, wanted.groups) });
}

/** By its client ID or its name. */
export async function showApp({ session }: Team, name: string): Promise<App> {
  const apps = await session.call("listApps", {});
  const app =
    apps.find(({ client_id: id }) => id === name) ??
    apps.find((each) => each.name.toLowerCase() === name.toLowerCase());
  if (app === undefined) throw refusal("there is no such app", ResultCode.noSuchObject);
  return app;
}
