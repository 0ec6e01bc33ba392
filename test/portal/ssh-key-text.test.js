import fc from "fast-check";
import { afterAll, describe, expect, test } from "vitest";
import { parseSshKey } from "../../portal/services/ssh-key-text.js";
import { lacks } from "../support/needs.js";
import { QUICK } from "../support/random.js";
import { sshKey } from "../support/ssh.js";
import { cleanUp } from "../support/system.js";

describe.skipIf(lacks("openssh-client"))("keys from ssh-keygen", () => {
  afterAll(cleanUp);

  test.each([["ed25519"], ["rsa", "-b", "2048"], ["ecdsa", "-b", "256"], ["ecdsa", "-b", "521"]])(
    "%s %s %s is read however it is wrapped",
    async (...kind) => {
      const { line, block, fingerprint } = await sshKey(...kind);
      const [type, base64] = line.split(" ");
      const expected = { type, comment: "ann@work laptop", fingerprint, line };
      const breaks = fc.array(
        fc.tuple(fc.nat(base64.length), fc.constantFrom("\n", "\r\n", " ", "\n  ", "\u00a0", "\t")),
        { maxLength: 9 },
      );
      const property = fc.property(breaks, (list) => {
        const wrapped = list
          .sort(([left], [right]) => right - left)
          .reduce((text, [at, gap]) => text.slice(0, at) + gap + text.slice(at), base64);
        expect(parseSshKey(`\ufeff  ${type}  ${wrapped} ann@work\nlaptop \r\n`)).toEqual(expected);
      });
      fc.assert(property, QUICK);
      const fromPutty = block.replace(/^Comment:.*/m, 'Comment: "ann@work \\\nlaptop"').replaceAll("\n", "\r\n");
      expect(parseSshKey(fromPutty)).toEqual(expected);
    },
  );

  test("what is no single, whole, strong public key is refused with the cause", async () => {
    const { line, privateKey } = await sshKey();
    const [type, base64] = line.split(" ");
    for (const [text, cause] of [
      [privateKey, /private key/],
      [privateKey.split("\n").slice(1, -2).join("\n"), /private key/],
      [`${line}\n${privateKey}`, /private key/],
      ["PuTTY-User-Key-File-3: ssh-ed25519", /private key/],
      [`${line}\n${line}`, /one key at a time/],
      [`${type} ${base64.slice(0, -4)}`, /incomplete/],
      [`${type} ${base64.slice(0, 40)}!${base64.slice(40)}`, /damaged/],
      [`ssh-rsa ${base64}`, /damaged/],
      [`command="sh" ${line}`, /no public key/],
      [(await sshKey("rsa", "-b", "1024")).line, /2048 bits/],
      ["", /no public key/],
    ]) {
      expect(() => parseSshKey(text), text.slice(0, 30)).toThrow(cause);
    }
  });
});
