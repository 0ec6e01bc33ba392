/** SHA-crypt ($5$ and $6$) is thousands of rounds in JavaScript, so it runs on a thread of its own. */
import { isUtf8 } from "node:buffer";
import { once } from "node:events";
import { Worker } from "node:worker_threads";

const PROGRAM = `
  const { parentPort, workerData: { library, password, hash } } = require("node:worker_threads");
  import(library).then(({ verify }) => parentPort.postMessage(verify(password, hash)));
`;

export async function verifyShaCrypt(password: Buffer, hash: string): Promise<boolean> {
  if (!isUtf8(password)) return false;
  const library = import.meta.resolve("unixcrypt");
  const workerData = { library, password: password.toString(), hash };
  const answer: unknown[] = await once(new Worker(PROGRAM, { eval: true, workerData }), "message");
  return answer[0] === true;
}
