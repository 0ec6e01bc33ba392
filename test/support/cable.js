import { once } from "node:events";
import { connect, createServer } from "node:net";
import { onCleanUp } from "./system.js";

/** A TCP relay to a real server. It records what is sent, and can break a connection just as an answer is due. */
export async function cableTo(port) {
  const sockets = new Set();
  const cable = { sent: "", breakAfter: undefined };
  const server = createServer((near) => {
    const far = connect(port, "127.0.0.1");
    let isDoomed = false;
    for (const [socket, other] of [
      [near, far],
      [far, near],
    ]) {
      sockets.add(socket.on("error", () => {}).on("close", () => other.destroy()));
    }
    near.on("data", (chunk) => {
      cable.sent += chunk.toString("latin1");
      if (cable.breakAfter && chunk.includes(cable.breakAfter)) [isDoomed, cable.breakAfter] = [true, undefined];
      far.write(chunk);
    });
    far.on("data", (chunk) => (isDoomed ? near.destroy() : near.write(chunk)));
  });
  await once(server.listen(0, "127.0.0.1"), "listening");
  cable.cut = () => {
    server.close();
    for (const socket of sockets) socket.destroy();
  };
  onCleanUp(cable.cut);
  return Object.assign(cable, { url: `ldap://127.0.0.1:${server.address().port}` });
}
