import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { findProgram } from "./needs.js";
import { freePort, start, temporaryFolder, whenListening } from "./system.js";

/** Runs a configuration that belongs in the http block, with addresses replaced and `listen 8080` moved to a free port. */
export async function startNginx(configuration, addresses, port) {
  const folder = temporaryFolder();
  port ??= await freePort();
  let text = configuration.replaceAll("listen 8080;", `listen 127.0.0.1:${port};`);
  for (const [written, actual] of Object.entries(addresses))
    text = text.replaceAll(written, actual.replace("http://", ""));
  const paths = ["client_body", "proxy", "fastcgi", "uwsgi", "scgi"].map(
    (name) => `${name}_temp_path ${folder}/${name};`,
  );
  const whole = `daemon off; pid ${folder}/pid; events {} http { access_log ${folder}/access.log; ${paths.join(" ")}\n${text} }`;
  writeFileSync(join(folder, "nginx.conf"), whole);
  start(findProgram("nginx"), ["-e", join(folder, "error.log"), "-c", join(folder, "nginx.conf")]);
  await whenListening(port);
  return { url: `http://127.0.0.1:${port}`, folder };
}
