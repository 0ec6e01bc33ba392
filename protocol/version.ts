import { createRequire } from "node:module";

export const { version: VERSION } = createRequire(import.meta.url)("fernbind/package.json") as { version: string };
