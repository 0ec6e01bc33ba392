/** How a signed service is written in cn=config. */
import { type Key, key } from "./keys.js";
import { type ValueType, webUrl } from "./value-types.js";

export interface Service {
  readonly name: string;
  /** The master secret that the front signs with. */
  readonly secret: Key;
  /** During a rotation, the next master secret, which the nodes are being given before the front signs with it. */
  readonly nextSecret?: Key;
  readonly nodes: readonly string[];
}

export const SERVICE_NAME = /^[a-z0-9][a-z0-9._-]{0,63}$/;

export const service: ValueType<Service> = {
  allowed: "a lower-case name, one or two master secrets joined by a comma, and node URLs, with spaces between",
  parse(text) {
    const [name = "", written = "", ...nodes] = text.split(/ +/);
    const secrets = written.split(",").map(key.parse);
    const [secret, nextSecret] = secrets;
    const areSecretsFine = secrets.length <= 2 && !secrets.includes(undefined);
    const areNodesFine = nodes.length > 0 && nodes.every((node) => webUrl.parse(node));
    return SERVICE_NAME.test(name) && secret && areSecretsFine && areNodesFine
      ? { name, secret, nextSecret, nodes }
      : undefined;
  },
};

export function formatService({ name, secret, nextSecret, nodes }: Service): string {
  return [name, [secret, nextSecret].flatMap((each) => each?.reveal() ?? []).join(), ...nodes].join(" ");
}
