import { copyFileSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { afterAll, expect, test } from "vitest";
import { serve } from "../support/command.js";
import {
  applyLdif,
  handMadeLdif,
  prepare389,
  prepareOpenLdap,
  startBare389,
  upstreamSettings,
} from "../support/directories.js";
import { newFolder, PASSWORD, SUFFIX, usersOf } from "../support/front.js";
import { connect, must } from "../support/ldap.js";
import { lacks } from "../support/needs.js";
import { startNginx } from "../support/nginx.js";
import { OPENLDAP_CONFIGURER, startBareOpenLdap } from "../support/openldap.js";
import { visitor } from "../support/portal.js";
import { cleanUp, eventually, freePort, PROJECT, temporaryFolder } from "../support/system.js";

const BACK_WITHIN = 3000;

afterAll(cleanUp);

async function replicatingPair() {
  const ports = [await freePort(), await freePort()];
  const startOne = (index) =>
    startBareOpenLdap({
      port: ports[index],
      replication: { id: index + 1, partner: `ldap://127.0.0.1:${ports[1 - index]}` },
    });
  const [first, second] = [await startOne(0), await startOne(1)];
  await applyLdif(second.url, OPENLDAP_CONFIGURER, handMadeLdif("openldap-config"));
  await prepareOpenLdap(first);
  return [first, second];
}

/** Two suppliers, as dsconf would set them up. */
async function replicating389() {
  const peers = (await Promise.all([startBare389(), startBare389()])).map((peer) => ({
    ...peer,
    caFile: undefined,
    process: peer,
  }));
  const [replica, replicator] = [
    `cn=replica,cn="${SUFFIX}",cn=mapping tree,cn=config`,
    "cn=replication manager,cn=config",
  ];
  const managers = await Promise.all(peers.map(({ url, manager }) => connect(url, manager.dn, manager.password)));
  for (const [index, manager] of managers.entries()) {
    await prepare389(peers[index]);
    await must(
      manager.add(replicator, {
        objectClass: "person",
        cn: "replication manager",
        sn: "manager",
        userPassword: PASSWORD,
      }),
    );
    const common = { nsDS5ReplicaRoot: SUFFIX, nsDS5ReplicaBindDN: replicator };
    await must(
      manager.add(replica, {
        objectClass: "nsDS5Replica",
        cn: "replica",
        ...common,
        nsDS5ReplicaId: `${index + 1}`,
        nsDS5ReplicaType: "3",
        nsDS5Flags: "1",
      }),
    );
  }
  for (const [index, manager] of managers.entries()) {
    await must(
      manager.add(`cn=partner,${replica}`, {
        objectClass: "nsDS5ReplicationAgreement",
        cn: "partner",
        nsDS5ReplicaRoot: SUFFIX,
        nsDS5ReplicaHost: "127.0.0.1",
        nsDS5ReplicaPort: `${peers[1 - index].port}`,
        nsDS5ReplicaBindDN: replicator,
        nsDS5ReplicaCredentials: PASSWORD,
        nsDS5ReplicaBindMethod: "simple",
        ...(index === 0 && { nsDS5BeginReplicaRefresh: "start" }),
      }),
    );
    const isCopied = async () =>
      /succeeded/.test(Object.values(await manager.read(`cn=partner,${replica}`, "nsds5replicaLastInitStatus")).join());
    if (index === 0) await eventually(isCopied, 60_000);
  }
  return peers;
}

const PAIRS = [
  ["OpenLDAP", "slapd", replicatingPair],
  ["389-DS", "389-ds-base", replicating389],
];

for (const [name, debianPackage, startPair] of PAIRS)
  test.skipIf(lacks(debianPackage, "ldap-utils", "nginx-light"))(
    `on ${name}, a directory, a front and a portal are killed in turn under load: nobody is logged out, and no revoked token works`,
    async () => {
      const directories = await startPair();
      const [manager, replica] = await Promise.all(
        directories.map(({ url, manager: who }) => connect(url, who.dn, who.password)),
      );
      const users = [await usersOf("", manager).addUser()];
      await eventually(() => replica.read(users[0].dn), 60_000);
      // Both servers take writes, so a pair that loses entries in either direction fails here, and not as a logout.
      for (let count = 0; count < 4; count++)
        users.push(...(await Promise.all([manager, replica].map((server) => usersOf("", server).addUser()))));
      for (const server of [manager, replica])
        for (const { dn } of users) await eventually(() => server.read(dn), 60_000);

      const folders = [await newFolder(upstreamSettings(...directories)), temporaryFolder()];
      copyFileSync(join(folders[0], "dse.ldif"), join(folders[1], "dse.ldif"));
      const fronts = await Promise.all(folders.map((folder) => serve(["--only", "ldap", "--dir", folder])));
      const portals = await Promise.all(
        [fronts, fronts.toReversed()].map((order) =>
          serve(["--only", "portal", ...order.flatMap(({ url }) => ["--ldap-url", url])]),
        ),
      );
      const addresses = { "portal-1:8080": portals[0].portal, "portal-2:8080": portals[1].portal };
      const site = visitor((await startNginx(readFileSync(join(PROJECT, "deploy/nginx.conf"), "utf8"), addresses)).url);

      const cookies = await Promise.all(users.map(({ uid }) => site.logIn(uid)));
      const revoked = [];
      const answers = [];
      let isLoading = true;
      const repeat = async (step) => {
        for (let turn = 0; isLoading; turn++) await step(turn).then(() => sleep(10));
      };
      const visit = async (kind, cookie) => {
        const sentAt = Date.now();
        answers.push({ kind, sentAt, status: (await site.send("/", { cookie })).status, at: Date.now() });
      };
      const load = Promise.all([
        ...[0, 1, 2].map((offset) => repeat((turn) => visit("live", cookies[(turn + offset) % cookies.length]))),
        repeat(async (turn) => {
          const { cookie } = await site.send("/login", {
            form: { username: users[turn % users.length].uid, password: PASSWORD },
          });
          if (cookie && (await site.send("/logout", { form: {}, cookie })).status === 303)
            revoked.push({ cookie, at: Date.now() });
          await sleep(40);
        }),
        repeat(async () => {
          // Other fronts have one second, and replication a little more.
          const due = revoked.findLast(({ at }) => Date.now() - at > 1500);
          if (due) await visit("revoked", due.cookie);
        }),
      ]);

      const killedAt = [];
      for (const victim of [directories[0].process, fronts[0], portals[1]]) {
        await sleep(BACK_WITHIN + 1000);
        killedAt.push(Date.now());
        await victim.stop("SIGKILL");
      }
      await sleep(BACK_WITHIN + 1000);
      isLoading = false;
      await load;
      for (const { cookie } of revoked) await visit("revoked", cookie);

      const isWrong = ({ kind, status }) => status === (kind === "live" ? 303 : 200);
      expect(answers.filter(isWrong)).toEqual([]);
      const isExcused = ({ at }) => killedAt.some((kill) => at >= kill && at < kill + BACK_WITHIN);
      expect(answers.filter((answer) => answer.status >= 400 && !isExcused(answer))).toEqual([]);
      for (const kill of killedAt) {
        expect(
          answers.some(({ status, sentAt, at }) => status === 200 && sentAt > kill && at < kill + BACK_WITHIN),
        ).toBe(true);
        expect(revoked.some(({ at }) => at > kill && at < kill + BACK_WITHIN)).toBe(true);
      }
    },
    240_000,
  );
