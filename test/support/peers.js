// Real OpenLDAP and 389-DS servers, started by the scripts in peers/.
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { eventually, freePort, mustRun, onCleanUp, PROJECT, temporaryFolder } from "./system.js";

export const MANAGER_PASSWORD = "manager-pass-1";

function isRunning(pid) {
  try {
    // A daemon whose parent doesn't reap it stays in the table as a zombie.
    return !/\) Z /.test(readFileSync(`/proc/${pid}/stat`, "utf8"));
  } catch {
    return false;
  }
}

async function startPeer(script, managerDn) {
  const folder = temporaryFolder();
  const port = await freePort();
  await mustRun("bash", [join(PROJECT, "test/support/peers", script), folder, String(port)]);
  const pid = Number(readFileSync(join(folder, "pid"), "utf8"));
  const stop = async (signal = "SIGKILL") => {
    if (isRunning(pid)) process.kill(pid, signal);
    await eventually(() => !isRunning(pid));
  };
  onCleanUp(stop);
  return {
    folder,
    port,
    pid,
    stop,
    url: `ldap://127.0.0.1:${port}`,
    manager: { dn: managerDn, password: MANAGER_PASSWORD },
  };
}

export const startOpenLdap = () => startPeer("start-openldap", "cn=admin,dc=example,dc=com");
export const start389 = () => startPeer("start-389ds", "cn=Directory Manager");
