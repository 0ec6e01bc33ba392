import { cleanUp, temporaryFolder } from "./system.js";

/** Gives all suites of a run one folder in which the first to need 389-DS leaves an instance for the others to copy. */
export default function shareTemplate() {
  process.env.TEMPLATE_389 = temporaryFolder();
  return cleanUp;
}
