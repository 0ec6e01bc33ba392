/**
 * Loads code when a request first needs it. Node 20 remembers a load that has failed, so one that began while sockets
 * held nearly all of the process's file descriptors would stay broken until a restart.
 */
import { closeSync, openSync } from "node:fs";
import { createRequire } from "node:module";
import { devNull } from "node:os";
import { LdapError, messageOf, ResultCode } from "./result.js";

/** More than the largest import has open at once. */
const SPARE_DESCRIPTORS = 128;
const require = createRequire(import.meta.url);

/** What it returns throws `unavailable`, and can be called again, if there are too few descriptors to begin. */
export function onFirstUse<Code>(load: () => Code): () => Code {
  let loaded: Code | undefined;
  return () => {
    if (loaded === undefined) requireSpareDescriptors();
    return (loaded ??= load());
  };
}

/** The same for callers that cannot wait for `import()`. */
export function requiredOnFirstUse<Library>(name: string): () => Library {
  return onFirstUse(() => require(name) as Library);
}

function requireSpareDescriptors(): void {
  const opened: number[] = [];
  try {
    while (opened.length < SPARE_DESCRIPTORS) opened.push(openSync(devNull, "r"));
  } catch (error) {
    const reason = `loading more code needs ${SPARE_DESCRIPTORS} free file descriptors (${messageOf(error)}); raise the limit on open files`;
    throw new LdapError(ResultCode.unavailable, "the server is short of file descriptors", { reason });
  } finally {
    for (const descriptor of opened) closeSync(descriptor);
  }
}
