import { existsSync } from "node:fs";
import { fileURLToPath } from "node:url";
import { IS_LONG_RUN } from "./long.js";
import { missingPackages } from "./needs.js";

export const FERNET_VECTORS = fileURLToPath(new URL("../../../shared/vectors/fernet/", import.meta.url));

/** Says, before the run and again after it, which suites cannot run here. */
export default function reportMissing() {
  const missing = missingPackages();
  const cause = `these Debian packages are missing (389-ds-base, iproute2 and mount also need root): ${missing.join(" ")}`;
  if (missing.length > 0 && process.env.FERNBIND_TEST_NO_SKIPS)
    throw new Error(`No suite may be skipped, but ${cause}`);
  const report = () => {
    if (!IS_LONG_RUN) console.warn("\n*** The long runs are left out. FERNBIND_TEST_LONG=1 adds them.\n");
    if (missing.length > 0) console.warn(`\n*** SOME SUITES ARE SKIPPED, because ${cause}\n`);
    if (!existsSync(FERNET_VECTORS))
      console.warn(`\n*** SKIPPED the Fernet vectors, which are not in ${FERNET_VECTORS}\n`);
  };
  report();
  return report;
}
