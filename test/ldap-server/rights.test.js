// Every operation, with every kind of credential, in every state, against answers that are written out by hand.
import { afterAll, beforeAll, describe, expect, test } from "vitest";
import { RIGHTS } from "../../ldap-server/operations/rights.js";
import { ExtensionOid } from "../../protocol/oids.js";
import { OWN_OPERATIONS } from "../../protocol/own-operations.js";
import { ROOT_PASSWORD } from "../support/command.js";
import { DIRECTORIES, startWithLinks } from "../support/directories.js";
import { newKey } from "../support/fernet.js";
import { ADMINS, PASSWORD, TTL } from "../support/front.js";
import { must } from "../support/ldap.js";
import { delegatedToken } from "../support/oidc.js";
import { cleanUp } from "../support/system.js";

const NEXT = "second pass-word 2";

// The columns: anonymous; the root DN; a user's password, token, read-only and writing app passwords; the same four of
// an admin; an admin's token that is 20 minutes old; and an admin's connection whose password has since been reset.
// A dash is an answer that the directory gives, and that differs between them.
const COLUMNS = "anonymous root password token read write password! token! read! write! old-token! outdated!".split(
  " ",
);
const GRID = `
whoAmI               0   0   0   0   0   0   0   0   0   0   0   0
session             53   0   0   0   0   0   0   0   0   0   0   0
loginHelp            0   0   0   0   0   0   0   0   0   0   0   0
health               0   0   0   0   0   0   0   0   0   0   0   0
abilities           53  53   0   0   0   0   0   0   0   0   0   0
read                 -   -   0   0   0   0   0   0   0   0   0   0
readConfig          50   0  50  50  50  50  50  50  50  50  50  50
writeConfig         50   0  50  50  50  50  50  50  50  50  50  50
relayedExtension     2   -   2   -   -   -   2   -   -   -   -  53
editProfile          -   -   0   0  50   0   0   0  50   0   0  53
writeOwnEntry        -   -   0   0  50   0   0   0  50   0  50  53
write                -   -  50  50  50  50   0   0  50   0  50  53
tokenRequest        53  53   0  53  53  53   0  53  53  53  53  53
createAppPassword   53  53   0  53  53  53   0  53  53  53  53  53
listAppPasswords    53  53   0   0   0   0   0   0   0   0   0   0
revokeAppPassword   53  53  32  32  50  32  32  32  50  32  32  53
serviceToken        53  53   0   0  50   0   0   0  50   0   0  53
inspectToken        50   0  50  50  50  50   0   0   0   0   0   0
accountStatus       50   0  50  50  50  50   0   0   0   0   0   0
revokeToken         53   0  50  50  50  50   0   0  50   0   0  53
revokeUser          50   0  50  50  50  50   0   0  50   0   0  53
logout               0   0   0   0   0   0   0   0   0   0   0   0
answerChallenge     49  49  49  49  49  49  49  49  49  49  49  49
beginFactor         53  53   0  53  53  53   0  53  53  53  53  53
confirmFactor       53  53  19  53  53  53  19  53  53  53  53  53
removeFactor        53  53  32  53  53  53  32  53  53  53  53  53
resetFactor         53  32  50  53  53  53  32  53  53  53  53  53
history             53  53   0   0   0   0   0   0   0   0   0   0
othersHistory       50   0  50  50  50  50   0   0   0   0   0   0
endLogin            53  53  32  32  50  32  32  32  50  32  32  53
beginOutsideLogin   32  32  32  32  32  32  32  32  32  32  32  32
beginLink           53  53  32  53  53  53  32  53  53  53  53  53
finishOutside       32  32  32  32  32  32  32  32  32  32  32  32
listIdentities      53  53   0   0   0   0   0   0   0   0   0   0
unlinkIdentity      53  53  32  32  50  32  32  32  50  32  32  53
listApps            50   0  50  50  50  50   0   0   0   0   0   0
myApps              53  53   0   0   0   0   0   0   0   0   0   0
addApp              53  19  50  53  53  53  19  53  53  53  53  53
editApp             53  32  50  53  53  53  32  53  53  53  53  53
removeApp           53  32  50  53  53  53  32  53  53  53  53  53
authorize            0   0   0   0   0   0   0   0   0   0   0   0
exchangeCode         0   0   0   0   0   0   0   0   0   0   0   0
userInfo            49  49  49  49  49  49  49  49  49  49  49  49
signingKeys          0   0   0   0   0   0   0   0   0   0   0   0
checkLogout          0   0   0   0   0   0   0   0   0   0   0   0
mintLink            53   0  50  53  53  53   0  53  53  53  53  53
inspectLink          0   0   0   0   0   0   0   0   0   0   0   0
redeemLink          19  19  19  19  19  19  19  19  19  19  19  19
writePassword        -   -   0  50  50  50   0  50  50  50  50  53
passwordModify      53   -   0   0  50   0   0   0  50   0   0  53
revoke              53  53   0   0  50   0   0   0  50   0   0  53
revokeOwnCredential 53  53  53   0   0   0  53   0   0   0   0  53
revokeEverything    50   -  50  50  50  50  50  50  50  50  50  50`
  .trim()
  .split("\n")
  .map((line) => line.split(/ +/));

/** These end the credential that they are tried with, so the next row needs a new one. */
const ENDS_CREDENTIAL = /^(writePassword|passwordModify|revoke|revokeOwnCredential)$/;
/** They change the connection itself, and connection.test.js and tls.test.js try them. */
const ELSEWHERE = ["anonymousBind", "bind", "startTls"];

test("the grid has a row for every row of the table, and the table one for every operation", () => {
  expect([...GRID.map(([name]) => name), ...ELSEWHERE].sort()).toEqual(Object.keys(RIGHTS).sort());
  expect(Object.keys(RIGHTS)).toEqual(expect.arrayContaining(Object.keys(OWN_OPERATIONS)));
});

for (const directory of DIRECTORIES) {
  describe.skipIf(directory.isMissing)(`rights on ${directory.name}`, () => {
    let world, other, link, operations;
    let count = 0;

    beforeAll(async () => {
      world = await startWithLinks(directory);
      await world.set("fernbind-service", `notes ${newKey()} https://notes.example.com`);
      other = await world.addUser();
      other.token = await world.login(other.dn);
      const { kind, scope, token } = (await must(world.root.own("mintLink", { kind: "user" }))).json;
      link = { kind, scope, token };
      const [lock] = world.lock ?? ["nsAccountLock"];
      const own = (name, input) => (client) => client.own(name, input);
      operations = {
        whoAmI: (client) => client.extended(ExtensionOid.whoAmI),
        session: own("session"),
        loginHelp: own("loginHelp"),
        health: own("health"),
        beginOutsideLogin: own("beginOutsideLogin", { provider: "none", redirectUri: "https://id.example.com/" }),
        beginLink: own("beginLink", { provider: "none", redirectUri: "https://id.example.com/" }),
        finishOutside: own("finishOutside", { provider: "none", ticket: "", query: "" }),
        listIdentities: own("listIdentities"),
        unlinkIdentity: own("unlinkIdentity", { provider: "none" }),
        listApps: own("listApps"),
        myApps: own("myApps"),
        addApp: own("addApp", { name: "app", redirectUris: ["not a URL"] }),
        editApp: own("editApp", { app: "none" }),
        removeApp: own("removeApp", { app: "none" }),
        authorize: own("authorize", { issuer: "https://id.example.com", parameters: {} }),
        exchangeCode: own("exchangeCode", { parameters: {} }),
        userInfo: own("userInfo", { token: other.token }),
        signingKeys: own("signingKeys"),
        checkLogout: own("checkLogout", { parameters: {} }),
        // No kind of bind stands in for a challenge. factor.test.js tries real ones.
        answerChallenge: own("answerChallenge", { challenge: other.token, code: "000000" }),
        beginFactor: own("beginFactor"),
        confirmFactor: own("confirmFactor", { code: "wrong" }),
        removeFactor: own("removeFactor"),
        resetFactor: own("resetFactor", { user: other.uid }),
        history: own("history"),
        othersHistory: own("history", { user: other.uid }),
        endLogin: own("endLogin", { id: "none" }),
        abilities: own("abilities"),
        read: (client, dn) => client.search(dn),
        readConfig: (client) => client.search("cn=config"),
        writeConfig: (client) => client.replace("cn=config", TTL, "3600"),
        relayedExtension: (client) => client.extended("1.2.3.4"),
        editProfile: (client, dn) => client.replace(dn, "description", "mine"),
        writeOwnEntry: (client, dn) => client.replace(dn, "mail", `mine${count++}@example.com`),
        write: (client) => client.replace(other.dn, lock, []),
        tokenRequest: (client) => client.token(),
        createAppPassword: own("createAppPassword", { name: "more" }),
        listAppPasswords: own("listAppPasswords"),
        revokeAppPassword: own("revokeAppPassword", { id: "none" }),
        serviceToken: own("serviceToken", { service: "notes" }),
        inspectToken: own("inspectToken", { token: other.token }),
        accountStatus: own("accountStatus", { users: [other.uid] }),
        revokeToken: own("revokeToken", { token: other.token }),
        revokeUser: own("revokeUser", { user: other.uid }),
        logout: own("logout", { token: other.token }),
        mintLink: own("mintLink", { kind: "user" }),
        inspectLink: own("inspectLink", link),
        redeemLink: own("redeemLink", { ...link, username: "newcomer", password: "short" }),
        writePassword: (client, dn) => client.replace(dn, "userPassword", NEXT),
        passwordModify: (client) => client.passwordModify({ old: PASSWORD, fresh: NEXT }),
        revoke: (client) => client.extended(ExtensionOid.revoke),
        revokeOwnCredential: own("revokeToken"),
        revokeEverything: own("revokeEverything"),
      };
    });
    afterAll(cleanUp);

    async function bound(column) {
      const kind = column.replace("!", "");
      const { dn } = await (column.endsWith("!") ? world.addAdmin() : world.addUser());
      if (kind === "anonymous") return { dn, client: await world.connect() };
      if (kind === "root") return { dn, client: world.root };
      let secret = PASSWORD;
      if (kind === "read" || kind === "write") secret = (await world.appPassword(dn, kind)).password;
      if (kind === "old-token") world.clock.advance(-1200);
      if (kind.endsWith("token")) secret = await world.login(dn);
      if (kind === "old-token") world.clock.advance(1200);
      const client = await world.connect(dn, secret);
      if (kind === "outdated") await must(world.admin.replace(dn, "userPassword", "an admin's reset 3"));
      return { dn, client };
    }

    async function answersOf(rows, caller, renew) {
      const answers = [];
      for (const [name] of rows) {
        answers.push(`${name} ${(await operations[name](caller.client, caller.dn)).code}`);
        if (renew && ENDS_CREDENTIAL.test(name)) caller = await renew();
      }
      return answers;
    }

    test.each(COLUMNS)("a live %s", async (column) => {
      const rows = GRID.map(([name, ...codes]) => [name, codes[COLUMNS.indexOf(column)]]).filter(
        ([, code]) => code !== "-",
      );
      expect(await answersOf(rows, await bound(column), () => bound(column))).toEqual(rows.map((row) => row.join(" ")));
    });

    const ENDINGS = {
      revoked: (dn) => world.root.own("revokeUser", { user: dn }),
      "with its password changed": (dn) => world.admin.replace(dn, "userPassword", NEXT),
      locked: (dn) => world.admin.replace(dn, ...(world.lock ?? ["nsAccountLock", "true"])),
      deleted: (dn) => world.admin.delete(dn),
    };
    const ENDED = ["token!", "read!", "write!", "password!"].flatMap((column) =>
      Object.keys(ENDINGS)
        .slice(column === "password!" ? 2 : 0)
        .map((ending) => [column, ending]),
    );

    test.each(ENDED)("a %s that is %s can do nothing", async (column, ending) => {
      const caller = await bound(column);
      await must(ENDINGS[ending](caller.dn));
      expect(await answersOf(GRID, caller)).toEqual(GRID.map(([name]) => `${name} 49`));
    });

    test.each(["read", "write"])(
      "an admin's delegated token that may %s is no admin's, and mints nothing",
      async (access) => {
        const { dn } = await world.addAdmin();
        const client = await world.connect(dn, await delegatedToken(world, dn, access));
        const rows = GRID.filter(([name]) => !/^(revokeOwnCredential|relayedExtension)$/.test(name));
        const allowed = (await answersOf(rows, { dn, client }))
          .filter((answer) => answer.endsWith(" 0"))
          .map((answer) => answer.split(" ")[0]);
        const open =
          "whoAmI session loginHelp health read logout authorize exchangeCode signingKeys checkLogout inspectLink".split(
            " ",
          );
        expect(allowed.sort()).toEqual(
          [...open, ...(access === "write" ? ["editProfile", "passwordModify"] : [])].sort(),
        );
      },
    );

    test("revoking leaves a password bind alone, and leaving the admin group ends an admin's rights at once", async () => {
      const { dn, client } = await bound("password!");
      await must(ENDINGS.revoked(dn));
      expect((await operations.mintLink(client)).code).toBe(0);
      await must(world.admin.modify(ADMINS, ["delete", "member", dn]));
      const rows = GRID.filter(([name]) => /^(mintLink|revokeUser|inspectToken|write)$/.test(name));
      expect(await answersOf(rows, { dn, client })).toEqual(rows.map(([name]) => `${name} 50`));
    });

    test("a connection of the root DN stops counting when another changes its password", async () => {
      const rootDn = (await world.root.whoAmI()).slice("dn:".length);
      const stale = await world.connect(rootDn, ROOT_PASSWORD);
      await must(world.root.passwordModify({ fresh: NEXT }));
      const attempts = [operations.readConfig, operations.writeConfig, operations.mintLink, operations.revokeUser];
      for (const attempt of attempts)
        expect([(await attempt(stale)).code, (await attempt(world.root)).code]).toEqual([53, 0]);
      expect((await stale.passwordModify({ fresh: ROOT_PASSWORD })).code).toBe(53);
    });
  });
}
