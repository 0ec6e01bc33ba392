import { createRequire } from "node:module";

const require = createRequire(import.meta.url);

/** Loads a library when it is first needed, for callers that cannot wait for `import()`. */
export function onFirstUse<Library>(name: string): () => Library {
  let library: Library | undefined;
  return () => (library ??= require(name) as Library);
}
