import { readFileSync } from "node:fs";
import { join } from "node:path";
import { mustRun, temporaryFolder } from "./system.js";

/** A fresh key pair from ssh-keygen, in each form that it can write. */
export async function sshKey(type = "ed25519", ...flags) {
  const file = join(temporaryFolder(), "key");
  await mustRun("ssh-keygen", ["-q", "-t", type, ...flags, "-N", "", "-C", "ann@work laptop", "-f", file]);
  return {
    line: readFileSync(`${file}.pub`, "utf8").trim(),
    privateKey: readFileSync(file, "utf8"),
    block: await mustRun("ssh-keygen", ["-e", "-f", `${file}.pub`]),
    fingerprint: (await mustRun("ssh-keygen", ["-l", "-f", `${file}.pub`])).split(" ")[1],
  };
}
