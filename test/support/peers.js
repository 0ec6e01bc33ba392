// Real OpenLDAP and 389-DS servers, started by the scripts in peers/.
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { eventually, freePort, mustRun, onCleanUp, PROJECT, temporaryFolder, whenListening } from "./system.js";

export const MANAGER_PASSWORD = "manager-pass-1";

function isRunning(pid) {
  try {
    // A daemon whose parent doesn't reap it stays in the table as a zombie.
    return !/\) Z /.test(readFileSync(`/proc/${pid}/stat`, "utf8"));
  } catch {
    return false;
  }
}

async function startPeer(script, managerDn, ...more) {
  const folder = temporaryFolder();
  const port = await freePort();
  await mustRun("bash", [join(PROJECT, "test/support/peers", script), folder, String(port), ...more]);
  const pid = Number(readFileSync(join(folder, "pid"), "utf8"));
  const stop = async (signal = "SIGKILL") => {
    if (isRunning(peer.pid)) process.kill(peer.pid, signal);
    await eventually(() => !isRunning(peer.pid));
  };
  onCleanUp(stop);
  const peer = {
    folder,
    port,
    pid,
    stop,
    url: `ldap://127.0.0.1:${port}`,
    manager: { dn: managerDn, password: MANAGER_PASSWORD },
  };
  return peer;
}

export const startOpenLdap = (module = "") => startPeer("start-openldap", "cn=admin,dc=example,dc=com", module);

export async function start389({ isStock = false } = {}) {
  const peer = await startPeer("start-389ds", "cn=Directory Manager", ...(isStock ? ["stock"] : []));
  const pidFile = join(peer.folder, "run/dirsrv/slapd-peer.pid");
  peer.restart = async () => {
    await peer.stop("SIGTERM");
    await mustRun("/usr/sbin/ns-slapd", ["-D", join(peer.folder, "etc/dirsrv/slapd-peer"), "-i", pidFile]);
    await whenListening(peer.port);
    peer.pid = await eventually(() => Number(readFileSync(pidFile, "utf8")));
  };
  return peer;
}
