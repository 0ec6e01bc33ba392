// Real SSSD, sudo and PAM, in a private mount namespace, with the sssd.conf that a host's enrolment writes.
import { mkdirSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { afterAll, describe, expect, test } from "vitest";
import { fernbind } from "../support/command.js";
import { DIRECTORIES, startForTeam } from "../support/directories.js";
import { PASSWORD, SUFFIX } from "../support/front.js";
import { must } from "../support/ldap.js";
import { lacks } from "../support/needs.js";
import { startPortal } from "../support/portal.js";
import { sshKey } from "../support/ssh.js";
import { cleanUp, eventually, run, start, temporaryFolder } from "../support/system.js";

const isMissing = lacks("sssd-ldap", "libnss-sss", "libpam-sss", "libsss-sudo", "sudo", "pamtester", "mount", "curl");

/** Resolves to a function that runs a shell command on the host. */
async function startHost(enrolment) {
  const folder = temporaryFolder();
  mkdirSync(join(folder, "pam.d"));
  writeFileSync(join(folder, "pam.d/sshd"), "auth required pam_sss.so\naccount required pam_sss.so\n");
  writeFileSync(join(folder, "pam.d/sudo"), "account required pam_permit.so\n");
  writeFileSync(
    join(folder, "nsswitch.conf"),
    "passwd: files sss\ngroup: files sss\nhosts: files\nnetgroup: sss\nsudoers: sss\n",
  );
  const script = `set -e
    for path in /etc/sssd /var/lib/sss /var/log/sssd /run; do mount -t tmpfs tmpfs $path; done
    mkdir -p /var/lib/sss/{db,mc,pubconf,pipes/private}
    for name in pam.d nsswitch.conf; do mount --bind ${folder}/$name /etc/$name; done
    hostname() { echo web1.example.com; }
    ${enrolment}
    exec /usr/sbin/sssd --interactive --logger=stderr`;
  const sssd = start("unshare", ["--mount", "--propagation", "private", "bash", "-c", script], {
    env: { no_proxy: "*" },
  });
  return async (command, input) => {
    if (sssd.code !== undefined) throw new Error(`SSSD ended: ${sssd.output}`);
    return run("nsenter", ["--target", String(sssd.pid), "--mount", "bash", "-c", command], { input });
  };
}

for (const directory of DIRECTORIES) {
  describe.skipIf(isMissing || directory.isMissing)(`a Linux host on ${directory.name}`, () => {
    afterAll(cleanUp);

    test("knows an invited user, their groups, key and sudo rule, and refuses them once locked or ended", async () => {
      const world = await startForTeam(directory);
      const [portal, admin] = [await startPortal(world.url), await world.addAdmin()];
      const command = async (line) => {
        const { code, stdout, output } = await fernbind(
          [...line.split(" "), "--ldap-url", world.url, "--bind-dn", admin.dn],
          {
            env: { FERNBIND_ROOT_PASSWORD: PASSWORD, FERNBIND_PASSWORD: PASSWORD, FERNBIND_PORTAL_URL: portal.base },
          },
        );
        expect(code, output).toBe(0);
        return stdout.trim();
      };
      for (const line of [
        "group add staff",
        "group add operators",
        "group add-member staff operators",
        "user add temp",
      ])
        await command(line);
      const form = { username: "ann", name: "Ann Lee", password: PASSWORD };
      const { cookie } = await portal.send(new URL(await command("invite --group operators")).pathname, { form });
      const { line: key } = await sshKey();
      expect((await portal.send("/ssh-keys", { form: { key }, cookie })).status).toBe(303);
      const rule = {
        objectClass: "sudoRole",
        cn: "restart",
        sudoUser: "%staff",
        sudoHost: "ALL",
        sudoCommand: "/usr/bin/Restart",
      };
      // OpenLDAP comes without the schema for sudo.
      const hasSudo = directory.name !== "OpenLDAP";
      if (hasSudo) await must(world.admin.add(`cn=restart,${SUFFIX}`, rule));

      const onHost = await startHost(await command("invite --sssd"));
      const { stdout } = await eventually(async () => {
        const answer = await onHost("getent passwd ann");
        return answer.code === 0 && answer;
      });
      expect(stdout).toMatch(/^ann:\*:(\d{5,}):\1:Ann Lee:\/home\/ann:\/bin\/bash$/m);
      expect((await onHost("id -Gn ann")).stdout.trim().split(" ").sort()).toEqual(["ann", "operators", "staff"]);
      expect((await onHost("sss_ssh_authorizedkeys ann")).stdout.trim()).toBe(key.trim());
      if (hasSudo)
        await eventually(async () => (await onHost("sudo -l -U ann")).stdout.includes("/usr/bin/Restart"), 40_000);
      const pam = async (user, step, secret) => (await onHost(`pamtester sshd ${user} ${step}`, secret)).code;
      expect([await pam("ann", "authenticate", PASSWORD), await pam("ann", "authenticate", "wrong")]).toEqual([0, 1]);
      expect([await pam("ann", "acct_mgmt"), await pam("temp", "acct_mgmt")]).toEqual([0, 0]);

      // This is the step that sshd runs after it has accepted a key.
      await command("user lock ann");
      await command("user edit temp --end-date 2020-01-01");
      for (const user of ["ann", "temp"]) await eventually(async () => (await pam(user, "acct_mgmt")) === 1);
    }, 180_000);
  });
}
